#include "probe/input/file/format/pcapng_sections.hpp"

#include <algorithm>
#include <array>
#include <optional>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/format/parser.hpp"
#include "probe/input/file/format/pcapng_blocks.hpp"

namespace flowcensus::input {
namespace {

/// The ticks of the first whole packet block in `bytes`, which may start anywhere on a word.
std::optional<std::uint64_t> first_ticks(std::span<const std::uint8_t> bytes) {
    constexpr std::size_t shortest_packet_block = 32;
    for (std::size_t at = 0; at + shortest_packet_block <= bytes.size(); at += 4) {
        const bool swapped = bytes[at] == 0;
        const auto word = [&](std::size_t offset) { return field_at<std::uint32_t>(&bytes[at + offset], swapped); };
        const std::size_t length = word(4);
        if (word(0) == packet_block && length >= shortest_packet_block && length <= bytes.size() - at &&
            word(length - 4) == length) {
            return std::uint64_t{word(12)} << 32U | word(16);
        }
    }
    return std::nullopt;
}

bool time_goes_back(const input_file& file) {
    constexpr std::uint64_t looks = 32;
    const std::uint64_t size = file.size();
    std::array<std::uint8_t, 4096> bytes{};
    std::uint64_t latest = 0;
    for (std::uint64_t look = 0; look < looks; ++look) {
        const ssize_t got = file.read_at(size * look / looks / 4 * 4, bytes);
        const std::uint64_t ticks = first_ticks(std::span(bytes).first(std::max<ssize_t>(got, 0))).value_or(latest);
        if (ticks < latest) {
            return true;
        }
        latest = ticks;
    }
    return false;
}

/// Where each section after the first starts, as far as the blocks can be followed.
std::vector<std::uint64_t> later_sections(const input_file& file) {
    std::vector<std::uint64_t> starts;
    std::vector<std::uint8_t> bytes(std::min<std::uint64_t>(copy_chunk, file.size()));
    bool swapped = false;
    std::uint64_t next = 0;
    for (ssize_t got = 0; (got = file.read_at(next, bytes)) >= static_cast<ssize_t>(shortest_block);) {
        for (const std::uint64_t base = next; next - base + shortest_block <= static_cast<std::size_t>(got);) {
            const std::uint8_t* const block = &bytes[next - base];
            if (field_at<std::uint32_t>(block, false) == section_block) {
                swapped = field_at<std::uint32_t>(block + 8, false) != byte_order_magic;
                if (next != 0) {
                    starts.push_back(next);
                }
            }
            const std::uint64_t length = field_at<std::uint32_t>(block + 4, swapped);
            if (length < shortest_block) {
                return starts;
            }
            next += (length + 3) / 4 * 4;
        }
    }
    return starts;
}

}  // namespace

std::vector<file_part> unordered_sections(const std::string& path) {
    std::vector<file_part> parts{{path}};
    if (const input_file file(parts.front()); time_goes_back(file)) {
        for (const std::uint64_t start : later_sections(file)) {
            parts.back().end = start;
            parts.push_back({path, start});
        }
    }
    return parts;
}

}  // namespace flowcensus::input
