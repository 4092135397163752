#include "probe/input/file/file_reader.hpp"

#include <fmt/core.h>

#include "probe/input/file/format/refusal.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::input {

file_reader::file_reader(const file_part& part, resources allowed)
    : path_(part.path), file_(part, allowed), bytes_(can_map(file_) ? map_bytes(file_) : stream_bytes(file_)) {}

bool file_reader::read_header() {
    try {
        return parser_ || recognise(false) || recognise(bytes_->extend() == supply::ended);
    } catch (const damaged_input& damage) {
        throw headless_capture(fmt::format("{}: {}, inside its header", name_of(path_), damage.what()));
    }
}

bool file_reader::recognise(bool ended) {
    const std::span start = bytes_->unread();
    const bool pcap = starts_as_pcap(start);
    if (!pcap && !starts_as_pcapng(start)) {
        if (ended && start.empty()) {
            throw headless_capture(fmt::format("{}: the capture is empty; it has not even a header", name_of(path_)));
        }
        return recognise_erf(ended);
    }
    if (start.size() < pcap_header_size) {  // pcapng's is longer.
        if (ended) {
            throw headless_capture(fmt::format("{}: the capture is cut short inside its header", name_of(path_)));
        }
        return false;
    }
    if (!pcap) {
        format_ = container::pcapng;
        parser_ = make_pcapng_parser();
        return true;
    }
    parser_ = make_pcap_parser(start.first<pcap_header_size>());
    bytes_->consume(pcap_header_size);
    if (const packet::link_type link = parser_->links().front(); !packet::is_supported(link)) {
        throw foreign_file(fmt::format("{}: {}", name_of(path_), explain_link(link)));
    }
    return true;
}

/// The last resort, so it also refuses what is none of the three.
bool file_reader::recognise_erf(bool ended) {
    const std::span start = bytes_->unread();
    const std::optional<bool> erf = starts_as_erf(start, ended);
    if (erf == true) {
        format_ = container::erf;
        parser_ = make_erf_parser();
        return true;
    }
    if (erf.has_value() && (ended || start.size() >= telling_size)) {
        throw foreign_file(fmt::format("{}: {}", name_of(path_), explain_format(start, bytes_->packing(), path_)));
    }
    return false;
}

bool file_reader::receive(packet::burst& frames) {
    frames.size = 0;
    if (!parser_) {
        read_header();
        return true;
    }
    try {
        return next_burst(frames);
    } catch (const damaged_input& damage) {
        if (format_ == container::pcap && starts_as_pcap(bytes_->unread())) {  // Files joined by cat or zcat.
            parser_.reset();
            return true;
        }
        throw std::runtime_error(fmt::format("{}: {} (at byte {}{}, after {} whole packet{})", name_of(path_),
                                             cause_of(damage), bytes_->offset(),
                                             bytes_->packing() == compression::none ? "" : " of the uncompressed data",
                                             packets_, packets_ == 1 ? "" : "s"));
    }
}

bool file_reader::next_burst(packet::burst& frames) {
    std::size_t used = parser_->parse(bytes_->unread(), frames);
    if (used == 0) {
        if (bytes_->extend() == supply::ended) {
            if (!bytes_->unread().empty() || parser_->inside_record()) {
                throw damaged_input("the capture is cut short in the middle of a packet");
            }
            return false;
        }
        used = parser_->parse(bytes_->unread(), frames);
    }
    bytes_->consume(used);
    packets_ += frames.size;
    return true;
}

std::string file_reader::cause_of(const damaged_input& damage) const {
    try {
        bytes_->check_intact();
    } catch (const damaged_input& deeper) {
        return deeper.what();
    }
    return damage.what();
}

capture_info file_reader::info() const {
    return {.format = format_,
            .packing = bytes_->packing(),
            .links = parser_ ? parser_->links() : std::vector<packet::link_type>{}};
}

}  // namespace flowcensus::input
