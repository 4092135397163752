#include "probe/sampling/copies/duplicate_filter.hpp"

#include <algorithm>
#include <bit>

namespace flowcensus::sampling {
namespace {

/// Room for a window's packets at 32 Mpps, within 1 to 16 MiB.
std::size_t packets_within(std::chrono::microseconds window) {
    return std::clamp<std::size_t>(std::bit_ceil<std::size_t>(32 * window.count()), 1U << 16U, 1U << 20U);
}

}  // namespace

duplicate_filter::duplicate_filter(packet::decode_options decode, std::chrono::microseconds window)
    : decode_(std::move(decode)), recent_(packets_within(window), window.count()) {}

[[gnu::flatten]] frame_mask duplicate_filter::copies(const packet::burst& frames, const classification& found,
                                                     frame_mask wanted) {
    per_frame<std::uint64_t> contents;
    per_frame<std::uint16_t> paths;
    for_each_frame(wanted, [&](std::size_t i) {
        const sighting seen{frames, found, i};
        contents[i] = seen.content();
        recent_.prefetch(contents[i]);
        paths[i] = seen.path(decode_);
    });
    frame_mask copies = 0;
    const frame_mask syns = found.syn;
    for_each_frame(wanted, [&](std::size_t i) {
        if (const auto first = recent_.find_or_add(contents[i], frames.time[i], paths[i])) {
            copies |= frame_mask{is_copy({frames, found, i}, paths[i], *first)} << i;
        } else if (holds(syns, i)) {
            syns_.put(found.hashes[i], {});
        }
    });
    return copies;
}

bool duplicate_filter::is_copy(const sighting& seen, std::uint16_t path, recent_packets::entry original) {
    recent_packets::history& first = original.seen;
    const bool same_path = path == first.path;
    first.elsewhere = first.elsewhere || !same_path;
    if (same_path && first.times != UINT8_MAX) {
        ++first.times;
    }
    if (seen.syn()) {
        syns_.put(seen.flow(), {first.times, first.elsewhere});
        return true;
    }
    if (!same_path || seen.is_numbered_data()) {
        return true;
    }
    const syn_note* const syn = syns_.find(seen.flow());
    const bool copies_go_elsewhere = first.elsewhere || (syn != nullptr && syn->elsewhere);
    const bool repeats_look_alike = syn != nullptr && seen.ip_id() == 0 && seen.payload() == 0;
    if ((copies_go_elsewhere || repeats_look_alike) && first.times > (syn != nullptr ? syn->times : 1)) {
        first.times = 1;
        original.time = seen.time();
        return false;
    }
    return true;
}

}  // namespace flowcensus::sampling
