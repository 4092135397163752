#include "analysis/top/top_finder.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "base/text/text_file.hpp"
#include "bins/rows/row_reader.hpp"

namespace flowcensus::analysis {
namespace {

/// Kept beside those that are asked for, as a better figure for a flow may turn up and put it in another place.
constexpr std::size_t spare_candidates = 1000;

/// The figure with the smaller error, unless the other shows that it is out of date.
measured sharper(measured one, measured other) {
    if (other.error < one.error) {
        std::swap(one, other);
    }
    return other.value - one.value > 2 * std::hypot(one.error, other.error) ? other : one;
}

}  // namespace

bool top_finder::candidate::overlaps(const top_flow& flow) const {
    const auto meets = [&](const auto& known) {
        return known && known->first <= flow.last && flow.first <= known->last;
    };
    return meets(selected) || meets(held);
}

top_flow top_finder::candidate::best() const {
    top_flow flow = selected.value_or(held.value_or(top_flow{}));
    if (selected && held) {
        flow.packets = sharper(selected->packets, held->packets);
        flow.bytes = sharper(selected->bytes, held->bytes);
        flow.last = std::max(flow.last, held->last);
    }
    return flow;
}

template <typename Row, typename Use>
void top_finder::read(const bins::read_bin& bin, bins::row_file file, Use use) {
    const std::string path = bins::row_file_path(bin.file, file);
    try {
        bins::read_rows<Row>(path, {}, [&](std::span<Row> rows) { std::ranges::for_each(rows, use); });
    } catch (const bins::unreadable_rows& why) {
        if (unread_files_++ == 0) {
            first_unread_ = fmt::format("{}: {}", text::printable(path), why.what());
        }
    }
}

void top_finder::add(const bins::read_bin& bin) {
    const bins::bin_header& header = bin.summary.header;
    const std::size_t run = runs_.try_emplace({header.probe, header.run}, runs_.size()).first->second;
    if (header.sequence == 0 && header.udp) {
        const double start =
            static_cast<double>(header.start) + std::max(0.0, static_cast<double>(header.seconds) - header.covered);
        early_until_[run] =
            std::llround((start + static_cast<double>(header.udp->timeout_seconds)) * micros_per_second);
    }
    if (bin.chosen && request_.scope.has(bins::protocol::tcp) && header.counters.flows != 0) {
        read<bins::flow_record>(bin, bins::row_file::flows, [&](const bins::flow_record& row) {
            consider(sized_flow(row, header), &candidate::selected, run);
        });
    }
    if (bin.chosen && request_.scope.has(bins::protocol::udp) && header.udp && header.udp->flows != 0) {
        read<bins::flow_record>(bin, bins::row_file::udp, [&](bins::flow_record& row) {
            row.protocol = bins::protocol::udp;
            consider(sized_flow(row, header), &candidate::selected, run);
        });
    }
    if (!bin.summary.revisions.empty()) {
        read<bins::revised_flow>(bin, bins::row_file::revised, [&](const bins::revised_flow& row) {
            if (request_.bins.covers(row.change.bin_start)) {
                const bins::flow_record now{row.change.after, row.change.protocol, row.role,
                                            row.key,          row.first,           row.last};
                consider(sized_flow(now, header), &candidate::selected, run);
            }
        });
    }
    if ((header.held && header.held->flows != 0) || (header.udp_held && header.udp_held->flows != 0)) {
        read<bins::held_record>(bin, bins::row_file::held, [&](const bins::held_record& row) {
            if (row.change.after.packets != 0 && request_.bins.covers(row.change.bin_start)) {
                consider(sized_flow(row), &candidate::held, run);
            }
        });
    }
}

void top_finder::consider(const top_flow& flow, sample from, std::size_t run) {
    if ((flow.*request_.ranked_by).value <= least_ || !request_.scope.has(flow.protocol) ||
        (request_.wanted && !request_.wanted(flow.key, flow.protocol))) {
        return;
    }
    std::pair name{run, std::string(reinterpret_cast<const char*>(&flow.key), sizeof flow.key)};
    name.second += static_cast<char>(flow.protocol);
    const auto [begin, end] = candidates_.equal_range(name);
    // Within one sample, a flow keeps the time of its first packet through all its revisions.
    auto same = std::find_if(begin, end, [&](const auto& at) {
        const std::optional<top_flow>& known = at.second.*from;
        return known ? known->first == flow.first : at.second.overlaps(flow);
    });
    if (same == end) {
        same = candidates_.emplace(std::move(name), candidate{});
    }
    std::optional<top_flow>& known = same->second.*from;
    if (!known || std::pair(known->last, known->packets.value) < std::pair(flow.last, flow.packets.value)) {
        known = flow;
    }
    if (candidates_.size() >= 2 * (request_.count + spare_candidates)) {
        forget_small_flows();
    }
}

void top_finder::forget_small_flows() {
    std::vector<std::pair<double, decltype(candidates_)::iterator>> sizes;
    for (auto at = candidates_.begin(); at != candidates_.end(); ++at) {
        sizes.emplace_back((at->second.best().*request_.ranked_by).value, at);
    }
    const auto last_kept = sizes.begin() + static_cast<std::ptrdiff_t>(request_.count + spare_candidates);
    std::nth_element(sizes.begin(), last_kept, sizes.end(),
                     [](const auto& a, const auto& b) { return a.first > b.first; });
    least_ = last_kept->first;
    std::for_each(last_kept + 1, sizes.end(), [&](const auto& small) { candidates_.erase(small.second); });
}

std::vector<top_flow> top_finder::flows() const {
    std::vector<top_flow> largest;
    for (const auto& [name, found] : candidates_) {
        top_flow& flow = largest.emplace_back(found.best());
        if (const auto early = early_until_.find(name.first); early != early_until_.end()) {
            flow.start_seen = flow.start_seen && (flow.protocol == bins::protocol::tcp || flow.first > early->second);
        }
    }
    std::ranges::stable_sort(largest, std::greater{},
                             [&](const top_flow& flow) { return (flow.*request_.ranked_by).value; });
    largest.resize(std::min(largest.size(), request_.count));
    return largest;
}

std::optional<std::string> top_finder::damage() const {
    if (unread_files_ == 0) {
        return std::nullopt;
    }
    return {fmt::format("the top flows leave out what is in {} of the flow files, such as {}", unread_files_,
                        first_unread_)};
}

}  // namespace flowcensus::analysis
