#include "analysis/query/exported.hpp"

#include <algorithm>
#include <iterator>
#include <map>
#include <stdexcept>

#include "analysis/estimate/fitted_sizes.hpp"
#include "analysis/query/row_scan.hpp"

namespace flowcensus::analysis {
namespace {

/// The mean bytes of a packet in flows of each size. A summary has flows by packets and by bytes, but not by both.
std::map<std::uint64_t, double> packet_bytes_by_size(const query_request& request) {
    struct size_sums {
        std::uint32_t size = 0;
        double flows = 0;
        double bytes = 0;
    };
    std::vector<size_sums> sizes;
    bins::row_index index;
    skim_flows(
        request,
        [&](const bins::flow_record& flow, double flows) {
            size_sums& sums = index.find(sizes, {flow.size, 0}, {flow.size});
            sums.flows += flows;
            sums.bytes += flows * static_cast<double>(flow.bytes);
        },
        [](const bins::flow_record&) {});
    std::map<std::uint64_t, double> means;
    for (const auto& [size, flows, bytes] : sizes) {
        if (flows >= 0.5) {
            means[size] = std::max(0.0, bytes) / flows / size;
        }
    }
    return means;
}

workload flow_models_workload(const query_request& request, const bin_pool& pool, const fitted_sizes& packets) {
    estimate_options in_bytes = request.survey.options;
    in_bytes.unit = size_unit::bytes;
    const double bytes = measures_bytes(pool) ? fitted_sizes(pool, in_bytes).mean().value * packets.flows().value : 0;
    const std::map<std::uint64_t, double> means = packet_bytes_by_size(request);
    // The link's SYNs can count its flows better than the selected flows do.
    masses counts;
    add_scaled(counts, packets.counts(), packets.flows().value / flows_in(packets.counts()));
    workload file = packet_workload(counts, packets.mean().value, bytes, [&](std::uint64_t size) {
        const auto next = means.lower_bound(size);
        return means.empty() ? 1 : (next != means.end() ? next : std::prev(next))->second;
    });
    if (!measures_bytes(pool)) {
        file.warnings.emplace_back("this sampling method does not measure bytes, so octets_sum is 0");
    } else if (means.empty()) {
        file.warnings.emplace_back(
            "no flow file can be used, so octets_sum takes the packets of all flows to be equally large");
    }
    return file;
}

}  // namespace

workload exported_workload(const query_request& request, const bin_pool& pool) {
    const fitted_sizes fit(pool, request.survey.options);
    if (fit.limit() != every_size) {
        throw std::runtime_error(
            "there is no workload to export: this sampling cannot tell the larger sizes apart; measure with ds");
    }
    return request.workload == workload_format::flow_models
               ? flow_models_workload(request, pool, fit)
               : byte_workload(request.workload.value(), fit.counts(), fit.mean().value);
}

}  // namespace flowcensus::analysis
