#include <fmt/core.h>

#include <algorithm>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/format/parser.hpp"
#include "probe/input/file/format/pcapng_blocks.hpp"

namespace flowcensus::input {
namespace {

constexpr std::size_t max_interfaces = 65536;

struct pcapng_interface {
    packet::link_type link;
    std::uint32_t snap_length;
    std::uint8_t resolution = 6;  ///< A tick is 10^-n seconds, or 2^-n if the top bit is set.
    std::int64_t offset_seconds = 0;

    [[nodiscard]] microtime time_of(std::uint64_t ticks) const {
        if (offset_seconds == 0 && (resolution == 6 || resolution == 9)) [[likely]] {
            return static_cast<microtime>(std::min<std::uint64_t>(resolution == 6 ? ticks : ticks / 1000, latest_time));
        }
        __extension__ using wide = __int128;
        wide micros = wide{ticks} * micros_per_second;
        if ((resolution & 0x80U) != 0) {
            micros >>= resolution & 0x7fU;
        } else {
            for (int digit = 0; digit < resolution && micros != 0; ++digit) {
                micros /= 10;
            }
        }
        micros += wide{offset_seconds} * micros_per_second;
        return static_cast<microtime>(std::clamp<wide>(micros, 0, latest_time));
    }
};

class pcapng_parser final : public parser {
public:
    std::size_t parse(std::span<const std::uint8_t> bytes, packet::burst& frames) override {
        std::size_t used = std::min(to_pass_, bytes.size());
        to_pass_ -= used;
        try {
            while (frames.size < packet::burst::capacity && bytes.size() - used >= shortest_block) {
                const std::size_t taken = take_block(bytes.subspan(used), frames);
                if (taken == 0) {
                    break;
                }
                used += taken;
            }
        } catch (const damaged_input&) {
            if (used == 0) {
                throw;
            }
        }
        return used;
    }

    [[nodiscard]] bool inside_record() const override { return to_pass_ != 0; }

    [[nodiscard]] std::vector<packet::link_type> links() const override {
        std::vector<packet::link_type> found;
        for (const pcapng_interface& declared : interfaces_) {
            found.push_back(declared.link);
        }
        std::ranges::sort(found);
        found.erase(std::unique(found.begin(), found.end()), found.end());
        return found;
    }

private:
    using block = std::span<const std::uint8_t>;

    [[noreturn]] static void corrupt(std::string_view cause) {
        throw damaged_input(fmt::format("the capture is corrupt: {}", cause));
    }

    [[nodiscard]] std::uint16_t half(block b, std::size_t at) const {
        return field_at<std::uint16_t>(&b[at], swapped_);
    }
    [[nodiscard]] std::uint32_t word(block b, std::size_t at) const {
        return field_at<std::uint32_t>(&b[at], swapped_);
    }

    /// Returns the bytes taken: none if the block is not all there, or belongs in the next burst.
    std::size_t take_block(block rest, packet::burst& frames) {
        prefetch_records(rest.data());
        const std::uint32_t type = word(rest, 0);
        if (type == section_block) {
            read_byte_order(rest);
        }
        const std::size_t stated = word(rest, 4);
        if (stated < shortest_block) {
            corrupt("a block is shorter than its own header");
        }
        // Some writers leave the padding out of the length.
        const std::size_t length = (stated + 3) / 4 * 4;
        const bool is_packet = type == packet_block || type == old_packet_block || type == simple_packet_block;
        if (length > max_record) [[unlikely]] {
            if (is_packet || type == section_block || type == interface_block) {
                corrupt(fmt::format("a block claims {} bytes, and the limit is {}", length, max_record));
            }
            to_pass_ = length - std::min(length, rest.size());
            return length - to_pass_;
        }
        if (rest.size() < length) {
            return 0;
        }
        const block whole = rest.first(length);
        if (const std::size_t again = word(whole, length - 4); again != stated && again != length) {
            corrupt("the lengths at the two ends of a block differ");
        }
        if (is_packet) {
            return take_packet(type, whole, frames) ? length : 0;
        }
        if (type == section_block) {
            begin_section(whole);
        } else if (type == interface_block) {
            add_interface(whole);
        }
        return length;
    }

    void read_byte_order(block section) {
        swapped_ = field_at<std::uint32_t>(&section[8], false) != byte_order_magic;
        if (word(section, 8) != byte_order_magic) {
            corrupt("a section has no byte-order mark");
        }
    }

    void begin_section(block section) {
        if (section.size() < 28) {
            corrupt("a section header is too short");
        }
        if (half(section, 12) != 1) {
            throw damaged_input(
                fmt::format("a section is in pcapng version {}, and only 1 is read", half(section, 12)));
        }
        interfaces_.clear();
    }

    void add_interface(block b) {
        if (b.size() < 20) {
            corrupt("an interface's description is too short");
        }
        if (interfaces_.size() == max_interfaces) {
            corrupt(fmt::format("a section has more than {} interfaces", max_interfaces));
        }
        pcapng_interface added{static_cast<packet::link_type>(half(b, 8)), word(b, 12)};
        const std::size_t end = b.size() - 4;
        for (std::size_t at = 16; at + 4 <= end && half(b, at) != 0;) {
            const std::uint16_t code = half(b, at);
            const std::size_t length = half(b, at + 2);
            at += 4;
            if (length > end - at) {
                corrupt("an interface's option runs past its block");
            }
            if (code == 9 && length == 1) {
                added.resolution = b[at];
            } else if (code == 14 && length == 8) {
                added.offset_seconds = static_cast<std::int64_t>(field_at<std::uint64_t>(&b[at], swapped_));
            }
            at += (length + 3) / 4 * 4;
        }
        interfaces_.push_back(added);
    }

    bool take_packet(std::uint32_t type, block b, packet::burst& frames) {
        const bool simple = type == simple_packet_block;
        const std::size_t header = simple ? 12 : 28;
        if (b.size() < header + 4) {
            corrupt("a packet's block is too short");
        }
        const std::uint32_t index = simple ? 0 : type == packet_block ? word(b, 8) : half(b, 8);
        if (index >= interfaces_.size()) {
            corrupt(fmt::format("a packet is from interface {}, which was never described", index));
        }
        const pcapng_interface& from = interfaces_[index];
        if (frames.size != 0 && frames.link != from.link) {
            return false;
        }
        const auto room = static_cast<std::uint32_t>(b.size() - header - 4);
        std::uint32_t length = word(b, simple ? 8 : 20);
        if (simple) {  // It has neither a captured length nor a time of its own.
            length = std::min({length, room, from.snap_length != 0 ? from.snap_length : room});
        } else if (length <= room) {
            time_ = from.time_of(std::uint64_t{word(b, 12)} << 32U | word(b, 16));
        } else {
            corrupt("a packet is longer than its block");
        }
        frames.link = from.link;
        frames.append(b.subspan(header, length), time_, static_cast<std::uint16_t>(index));
        return true;
    }

    std::vector<pcapng_interface> interfaces_;
    std::size_t to_pass_ = 0;  ///< What is left of a long block that holds no packet.
    microtime time_ = 0;       ///< Of the latest packet that had one.
    bool swapped_ = false;
};

}  // namespace

bool starts_as_pcapng(std::span<const std::uint8_t> start) {
    return start.size() >= 4 && field_at<std::uint32_t>(start.data(), false) == section_block;
}

std::unique_ptr<parser> make_pcapng_parser() {
    return std::make_unique<pcapng_parser>();
}

}  // namespace flowcensus::input
