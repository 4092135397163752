#include <algorithm>
#include <cstdlib>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/format/parser.hpp"
#include "probe/packet/erf.hpp"

namespace flowcensus::input {
namespace {

namespace erf = packet::erf;

/// The header of an ERF record. Its time is little-endian, in seconds with 32 bits of fraction; the rest is big-endian.
struct erf_header {
    const std::uint8_t* at;

    [[nodiscard]] std::int64_t seconds() const { return field_at<std::uint32_t>(at + 4, false); }
    [[nodiscard]] microtime time() const {
        const std::int64_t fraction = field_at<std::uint32_t>(at, false);
        return seconds() * micros_per_second + ((fraction * micros_per_second + (1LL << 31U)) >> 32U);
    }
    [[nodiscard]] erf::record_type type() const { return erf::type_of(at[8]); }
    [[nodiscard]] std::uint16_t port() const { return at[9] & 3U; }
    [[nodiscard]] std::size_t length() const { return field_at<std::uint16_t>(at + 10, true); }
    [[nodiscard]] std::size_t lost() const { return type().counts_losses ? field_at<std::uint16_t>(at + 12, true) : 0; }
    [[nodiscard]] std::size_t on_wire() const { return field_at<std::uint16_t>(at + 14, true); }

    [[nodiscard]] bool is_sound() const {
        constexpr unsigned last_type = 29;
        constexpr unsigned padding = 48;
        const unsigned number = at[8] & 0x7fU;
        return number != 0 && (number <= last_type || number == padding) && length() >= erf::header_size;
    }
};

class erf_parser final : public parser {
public:
    std::size_t parse(std::span<const std::uint8_t> bytes, packet::burst& frames) override {
        std::size_t used = 0;
        while (frames.size < packet::burst::capacity && bytes.size() - used >= erf::header_size) {
            const erf_header header{&bytes[used]};
            prefetch_records(header.at);
            if (!header.is_sound() && used == 0) {
                throw damaged_input("the capture is corrupt: an ERF record has an unknown type, or too short a length");
            }
            if (!header.is_sound() || bytes.size() - used < header.length() ||
                (header.type().is_packet && !take_record(header, frames))) {
                break;
            }
            used += header.length();
        }
        return used;
    }

    [[nodiscard]] std::vector<packet::link_type> links() const override { return {erf::whole_record}; }
    [[nodiscard]] std::uint64_t lost() const override { return lost_; }

private:
    /// Returns false if it belongs in the next burst.
    bool take_record(erf_header header, packet::burst& frames) {
        const packet::link_type link = header.type().link;
        if (frames.size != 0 && frames.link != link) {
            return false;
        }
        std::span frame(header.at, header.length());
        if (link != erf::whole_record) {
            frame = frame.subspan(std::min(frame.size(), erf::frame_offset(frame)));
            frame = frame.first(std::min(frame.size(), header.on_wire()));  // Records are padded.
        }
        frames.link = link;
        frames.append(frame, header.time(), header.port());
        lost_ += header.lost();
        return true;
    }

    std::uint64_t lost_ = 0;
};

}  // namespace

std::optional<bool> starts_as_erf(std::span<const std::uint8_t> start, bool ended) {
    constexpr int convincing = 4;
    constexpr std::int64_t year = 31'536'000;
    int packets = 0;
    std::int64_t first_seconds = 0;
    std::size_t at = 0;
    while (packets < convincing && at + erf::header_size <= start.size()) {
        const erf_header header{&start[at]};
        first_seconds = packets == 0 ? header.seconds() : first_seconds;
        const bool is_packet = header.type().is_packet;
        if (!header.is_sound() || at > max_record || (is_packet && std::abs(header.seconds() - first_seconds) > year)) {
            return false;
        }
        packets += is_packet ? 1 : 0;
        at += header.length();
    }
    if (packets < convincing && !ended) {
        return std::nullopt;
    }
    return packets > 1 || (at != 0 && at == start.size());
}

std::unique_ptr<parser> make_erf_parser() {
    return std::make_unique<erf_parser>();
}

}  // namespace flowcensus::input
