#include "bins/storage/run_overlaps.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

#include "base/text/text_file.hpp"
#include "base/text/words.hpp"

namespace flowcensus::bins {

/// A restart, or a capture in two files, gives two runs a part each of one bin. That is no overlap.
bool run_overlaps::watch::overlaps(const watch& later) const {
    const bool same_traffic = start == later.start && packets == later.packets && packets != 0;
    const auto span = static_cast<double>(std::max(end, later.end) - start);
    return run != later.run && (same_traffic || covered + later.covered > span + 1);
}

void run_overlaps::add(const bin_header& header, const std::string& file) {
    const std::int64_t length =
        header.seconds != 0 ? header.seconds : std::llround(header.covered + double(header.counters.blind_us) / 1e6);
    probes_[header.probe].push_back({header.run, file, header.start, header.start + std::max<std::int64_t>(1, length),
                                     header.covered, header.counters.packets});
}

void run_overlaps::warn(std::vector<std::string>& warnings) {
    constexpr std::size_t most_open = 64;
    for (auto& [probe, watches] : probes_) {
        std::ranges::stable_sort(watches, {}, &watch::start);
        std::vector<const watch*> open;  // Bins that a later one could still overlap.
        std::uint64_t overlaps = 0;
        std::string example;
        for (const watch& next : watches) {
            std::erase_if(open, [&](const watch* earlier) { return earlier->end <= next.start; });
            const auto found =
                std::ranges::find_if(open, [&](const watch* earlier) { return earlier->overlaps(next); });
            if (found != open.end() && overlaps++ == 0) {
                example = fmt::format("{} and {}", text::printable((*found)->file), text::printable(next.file));
            }
            if (open.size() < most_open) {
                open.push_back(&next);
            }
        }
        if (overlaps != 0) {
            warnings.push_back(fmt::format(
                "two runs of probe {} cover the same time in {} of its bins, such as {}; both are counted, so if one "
                "capture was replayed twice, remove one run's files",
                text::in_quotes(probe), overlaps, example));
        }
    }
}

}  // namespace flowcensus::bins
