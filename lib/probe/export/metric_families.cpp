#include "probe/export/metric_families.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <string_view>
#include <utility>

#include "analysis/estimate/estimate.hpp"
#include "bins/bin.hpp"

namespace flowcensus::exporting {
namespace {

/// The CCDF is given at each power of two up to this, whatever the bin holds, so that series do not come and go.
constexpr std::uint64_t largest_ccdf_size = 1U << 20U;

class family_list {
public:
    struct series {
        double value;
        std::string label = {};
    };

    explicit family_list(std::string probe) : probe_(std::move(probe)) {}

    /// A name that ends in _total is a counter's.
    void add(std::string_view name, std::string help, std::string_view label, const std::vector<series>& all) {
        using prometheus::MetricType;
        prometheus::MetricFamily family{fmt::format("flowcensus_{}", name), std::move(help),
                                        name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge};
        for (const series& one : all) {
            prometheus::ClientMetric& metric = family.metric.emplace_back();
            metric.label.push_back({"probe", probe_});
            if (!label.empty()) {
                metric.label.push_back({std::string(label), one.label});
            }
            metric.counter.value = one.value;
            metric.gauge.value = one.value;
        }
        families_.push_back(std::move(family));
    }

    template <typename Number>
    void add(std::string_view name, std::string help, Number value) {
        add(name, std::move(help), {}, {{static_cast<double>(value)}});
    }

    metric_families take() { return std::move(families_); }

private:
    std::string probe_;
    metric_families families_;
};

family_list::series counted(std::uint64_t count, std::string_view label) {
    return {static_cast<double>(count), std::string(label)};
}

double epoch_seconds(std::chrono::system_clock::time_point time) {
    return std::chrono::duration<double>(time.time_since_epoch()).count();
}

void add_packets(family_list& list, const bins::counters& totals) {
    std::vector<family_list::series> fates;
    for (const bins::counter_field& field : bins::counter_fields) {
        if (!field.fate.empty()) {
            fates.push_back(counted(totals.*field.member, field.name));
        }
    }
    list.add("packets_total", "Packets received, by the one fate that each met.", "fate", fates);
    list.add("tcp_packets_total", "TCP packets received.", totals.tcp);
    list.add("syn_packets_total", "TCP packets with the SYN bit, selected or not.", totals.syn);
    list.add("dropped_packets_total", "Packets lost, by where.", "cause",
             {counted(totals.dropped_nic, "nic"), counted(totals.dropped_ring, "ring"),
              counted(totals.dropped_budget, "budget"), counted(totals.dropped_collision, "collision")});
    list.add("mbuf_shortages_total", "Times that a port found its pool of packet buffers empty.", totals.no_mbuf);
    list.add("merged_packets_total", "TCP packets that an offload had merged from several.", totals.merged);
    list.add("blind_seconds_total", "Time without an interface or a link.", static_cast<double>(totals.blind_us) / 1e6);
}

void add_load(family_list& list, const probe_status& status) {
    const auto capacity = static_cast<double>(std::max<std::uint64_t>(status.table_capacity, 1));
    list.add("ring_fill_ratio", "How full the fullest ring is.", status.ring_fill);
    list.add("table_fill_ratio", "How full the flow table is.", static_cast<double>(status.table_flows) / capacity);
    list.add("table_capacity_flows", "Records that the flow table can hold.", status.table_capacity);
    list.add("memory_budget_ratio", "Time that table accesses cost, over the time covered.", status.budget_use);
    list.add("flow_sampling_ratio", "The p_f in force, after any lowering by a full table.", status.rates.p_f);
    list.add("configured_flow_sampling_ratio", "The p_f that the configuration asks for.", status.configured_p_f);
    list.add("packet_sampling_ratio", "The p_p in force.", status.rates.p_p);
    list.add("audit_ratio", "The share of selected flows that are also counted exactly.", status.rates.audit);
}

void add_export(family_list& list, const probe_status& status) {
    list.add("bin_length_seconds", "The setting bins.seconds.", status.bin_seconds.count());
    list.add("follow_bins", "The setting bins.follow.", status.follow);
    list.add("export_lag_seconds", "How long the oldest finished bin has waited for the disk.",
             status.export_lag.count());
    list.add("bins_waiting", "Finished bins that wait for the disk.", status.bins_waiting);
    list.add("bins_written_total", "Bins written to disk.", status.bins_written);
    list.add("bins_lost_total", "Bins given up because the disk did not take them.", status.bins_lost);
    if (status.last_written) {
        list.add("last_write_timestamp_seconds", "When a bin was last written.", epoch_seconds(*status.last_written));
    }
    if (const auto& ipfix = status.ipfix) {
        list.add("ipfix_records_sent_total", "Flow records sent to the collector.", ipfix->records_sent);
        list.add("ipfix_records_lost_total", "Flow records given up.", ipfix->records_lost);
        list.add("ipfix_records_waiting", "Flow records that wait for the collector.", ipfix->records_waiting);
        list.add("ipfix_connected", "1 if records have been sent, and nothing has failed since.", ipfix->connected);
    }
}

void add_estimated(family_list& list, std::string_view name, std::string_view unit, const char* help,
                   analysis::measured estimate) {
    list.add(fmt::format("bin_{}{}", name, unit), help, estimate.value);
    list.add(fmt::format("bin_{}_stderr{}", name, unit),
             fmt::format("The standard error of flowcensus_bin_{}{}.", name, unit), estimate.error);
}

void add_distribution(family_list& list, const analysis::size_estimate& estimate) {
    add_estimated(list, "mean_size", "_packets", "Mean flow size in the latest bin.", estimate.mean_size);
    add_estimated(list, "one_packet", "_ratio", "Share of the latest bin's flows that had one packet.",
                  estimate.sizes.front().theta);
    std::vector<family_list::series> shares;
    std::vector<family_list::series> errors;
    for (std::uint64_t size = 1; size <= largest_ccdf_size; size *= 2) {
        const auto bucket = std::find_if(estimate.buckets.begin(), estimate.buckets.end(),
                                         [&](const analysis::share_row& row) { return row.from >= size; });
        const analysis::measured ccdf = bucket == estimate.buckets.end() ? analysis::measured{} : bucket->ccdf;
        shares.push_back({ccdf.value, std::to_string(size)});
        errors.push_back({ccdf.error, std::to_string(size)});
    }
    list.add("bin_ccdf_ratio", "Share of the latest bin's flows with this many packets or more.", "size", shares);
    list.add("bin_ccdf_stderr_ratio", "The standard error of flowcensus_bin_ccdf_ratio.", "size", errors);
}

}  // namespace

metric_families status_metrics(const std::string& probe, const probe_status& status,
                               std::chrono::system_clock::time_point started) {
    family_list list(probe);
    list.add("build_info", "Always 1.", "version", {{1, FLOWCENSUS_VERSION}});
    list.add("start_timestamp_seconds", "When the probe started.", epoch_seconds(started));
    add_packets(list, status.totals);
    add_load(list, status);
    add_export(list, status);
    return list.take();
}

metric_families bin_metrics(const std::string& probe, const bins::bin_summary& bin) {
    const analysis::size_estimate estimate = analysis::estimate_sizes(std::span(&bin, 1));
    family_list list(probe);
    list.add("bin_start_timestamp_seconds", "The start of the latest finished bin.", bin.header.start);
    list.add("bin_covered_seconds", "How much of the latest bin was watched.", bin.header.covered);
    list.add("bin_sampled_flows", "Flows recorded in the latest bin.", estimate.sampled_flows);
    add_estimated(list, "flows", "", "Flows that began on the link in the latest bin.", estimate.flows);
    if (estimate.has_distribution) {
        add_distribution(list, estimate);
    }
    return list.take();
}

}  // namespace flowcensus::exporting
