#include <fmt/core.h>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/format/parser.hpp"

namespace flowcensus::input {
namespace {

constexpr std::uint32_t micro_magic = 0xa1b2c3d4;
constexpr std::uint32_t nano_magic = 0xa1b23c4d;
/// From the patched tcpdump of some Linux distributions and home routers: eight more bytes in each record's header.
constexpr std::uint32_t extended_magic = 0xa1b2cd34;

bool is_pcap_magic(std::uint32_t magic) {
    return magic == micro_magic || magic == nano_magic || magic == extended_magic;
}

/// The format is a template's parameters so that the walk has no test but the two on each length.
template <bool Swapped, std::uint32_t Magic>
class pcap_parser final : public parser {
public:
    explicit pcap_parser(packet::link_type link) : link_(link) {}

    std::size_t parse(std::span<const std::uint8_t> bytes, packet::burst& frames) override {
        const std::uint8_t* at = bytes.data();
        const std::uint8_t* const end = at + bytes.size();
        std::size_t count = 0;
        for (; count < packet::burst::capacity && end - at >= header; ++count) {
            prefetch_records(at);
            const std::uint32_t length = word(at + 8);
            if (length - 1 >= longest_usual && !is_credible(at)) [[unlikely]] {
                if (count == 0) {
                    refuse(length, word(at + 12));
                }
                break;
            }
            if (end - at - header < length) [[unlikely]] {
                break;
            }
            frames.data[count] = at + header;
            frames.length[count] = length;
            frames.time[count] = word(at) * micros_per_second + word(at + 4) / ticks_per_micro;
            at += header + length;
        }
        frames.size = count;
        frames.link = link_;
        frames.interface = {};
        return static_cast<std::size_t>(at - bytes.data());
    }

    [[nodiscard]] std::vector<packet::link_type> links() const override { return {link_}; }

private:
    static constexpr std::ptrdiff_t header = Magic == extended_magic ? 24 : 16;
    static constexpr std::uint32_t longest_usual = 65535;
    static constexpr std::uint32_t ticks_per_micro = Magic == nano_magic ? 1000 : 1;

    static std::uint32_t word(const std::uint8_t* at) { return field_at<std::uint32_t>(at, Swapped); }

    /// Judges a record that is empty or unusually long.
    static bool is_credible(const std::uint8_t* at) {
        const std::uint32_t length = word(at + 8);
        const std::uint32_t on_wire = word(at + 12);
        if (length != 0) {
            return length <= max_record && length <= on_wire;
        }
        // A crash leaves zeros where data never reached the disk, and another file's header has zeros here too.
        return (word(at) | word(at + 4) | on_wire) != 0 && !starts_as_pcap({at, 4});
    }

    [[noreturn]] static void refuse(std::uint32_t length, std::uint32_t on_wire) {
        if (length == 0) {
            throw damaged_input("the capture is corrupt: zeros stand where a packet should");
        }
        throw damaged_input(fmt::format("the capture is corrupt: a packet claims {} bytes, {}", length,
                                        length > max_record ? fmt::format("and the limit is {}", max_record)
                                                            : fmt::format("of {} on the wire", on_wire)));
    }

    packet::link_type link_;
};

template <bool Swapped>
std::unique_ptr<parser> pcap_parser_for(const std::uint8_t* header) {
    // The upper half of the field says whether frames end in a checksum, which the IP length leaves out anyway.
    const auto link = static_cast<packet::link_type>(field_at<std::uint32_t>(header + 20, Swapped) & 0xffffU);
    switch (field_at<std::uint32_t>(header, Swapped)) {
        case nano_magic:
            return std::make_unique<pcap_parser<Swapped, nano_magic>>(link);
        case extended_magic:
            return std::make_unique<pcap_parser<Swapped, extended_magic>>(link);
        default:
            return std::make_unique<pcap_parser<Swapped, micro_magic>>(link);
    }
}

}  // namespace

bool starts_as_pcap(std::span<const std::uint8_t> start) {
    return start.size() >= 4 && (is_pcap_magic(field_at<std::uint32_t>(start.data(), false)) ||
                                 is_pcap_magic(field_at<std::uint32_t>(start.data(), true)));
}

std::unique_ptr<parser> make_pcap_parser(std::span<const std::uint8_t, pcap_header_size> header) {
    return is_pcap_magic(field_at<std::uint32_t>(header.data(), false)) ? pcap_parser_for<false>(header.data())
                                                                        : pcap_parser_for<true>(header.data());
}

}  // namespace flowcensus::input
