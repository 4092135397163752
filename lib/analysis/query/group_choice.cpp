#include "analysis/query/group_choice.hpp"

#include <algorithm>
#include <array>
#include <map>

#include "analysis/query/row_scan.hpp"

namespace flowcensus::analysis {
namespace {

template <typename Key>
struct group_volume {
    Key key;
    std::array<double, 3> sums{};  ///< Flows, packets and bytes.

    void add(double flows, double packets, double bytes) {
        sums = {sums[0] + flows, sums[1] + packets, sums[2] + bytes};
    }
};

/// The keys of the `most` groups whose greatest share is greatest, rising.
template <typename Key>
std::vector<Key> largest_groups(std::vector<group_volume<Key>> groups, std::size_t most) {
    group_volume<Key> all;
    for (const auto& [key, sums] : groups) {
        all.add(sums[0], sums[1], sums[2]);
    }
    const auto rank = [&](const group_volume<Key>& group) {
        const auto share = [&](std::size_t of) { return group.sums[of] / std::max(1.0, all.sums[of]); };
        return std::pair(-std::max({share(0), share(1), share(2)}), group.key);
    };
    const auto end = groups.begin() + static_cast<std::ptrdiff_t>(std::min(most, groups.size()));
    std::ranges::partial_sort(groups, end, {}, rank);
    std::vector<Key> keys;
    std::transform(groups.begin(), end, std::back_inserter(keys), [](const auto& group) { return group.key; });
    std::sort(keys.begin(), keys.end());
    return keys;
}

template <typename Key>
std::size_t place_among(const std::vector<Key>& rising, const Key& key) {
    const auto found = std::lower_bound(rising.begin(), rising.end(), key);
    return found != rising.end() && *found == key ? found - rising.begin() : rising.size();
}

}  // namespace

group_choice::group_choice(const query_request& request) : by_(request.by.value()) {
    if (request.by_probe()) {
        choose_probes(request);
        return;
    }
    keys_ = by_.few_keys();
    if (keys_.empty() || keys_.size() > request.most_groups) {
        choose_keys(request);
    }
    for (const bins::row_key key : keys_) {
        labels_.push_back(by_.label_of(key));
    }
}

void group_choice::choose_probes(const query_request& request) {
    std::map<std::string, group_volume<std::string>> probes;
    bins::read_bins(request.survey.paths, request.survey.filter, [&](const bins::read_bin& bin) {
        if (const bins::bin_header& header = bin.summary.header; bin.chosen) {
            const bins::counters& seen = header.counters;
            probes.try_emplace(header.probe, group_volume<std::string>{header.probe})
                .first->second.add(static_cast<double>(seen.syn), static_cast<double>(seen.tcp + seen.udp),
                                   static_cast<double>(seen.tcp_bytes + seen.udp_bytes));
        }
    });
    std::vector<group_volume<std::string>> all;
    all.reserve(probes.size());
    for (const auto& [name, volume] : probes) {
        all.push_back(volume);
    }
    labels_ = largest_groups(std::move(all), request.most_groups);
}

void group_choice::choose_keys(const query_request& request) {
    std::vector<group_volume<bins::row_key>> groups;
    bins::row_index index;
    const auto add = [&](const bins::flow_record& flow, double flows, double weight) {
        const bins::row_key key = by_.key_of(flow);
        index.find(groups, key, {key}).add(flows, weight * flow.size, weight * static_cast<double>(flow.bytes));
    };
    // Adding held flows counts large flows about twice, which keeps their order and finds those that were not selected.
    skim_flows(
        request, [&](const bins::flow_record& flow, double flows) { add(flow, flows, flows); },
        [&](const bins::flow_record& flow) { add(flow, 0, 1); });
    keys_ = largest_groups(std::move(groups), request.most_groups);
}

std::size_t group_choice::place_of(const bins::bin_header& bin) const {
    return place_among(labels_, bin.probe);
}

std::size_t group_choice::place_of(const bins::bin_header& bin, const bins::flow_record& flow) const {
    return by_.by() == grouping::kind::probe ? place_of(bin) : place_among(keys_, by_.key_of(flow));
}

}  // namespace flowcensus::analysis
