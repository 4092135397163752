#include "probe/export/metric_families.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <optional>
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

    explicit family_list(std::string probe) : shared_labels_{{"probe", std::move(probe)}} {}

    /// Gives the series that follow a label for their protocol.
    void set_protocol(std::string_view name) {
        shared_labels_.resize(1);
        shared_labels_.push_back({"protocol", std::string(name)});
    }

    /// A name that ends in _total is a counter's.
    void add(std::string_view name, std::string help, std::string_view label, const std::vector<series>& all) {
        using prometheus::MetricType;
        const std::string full_name = fmt::format("flowcensus_{}", name);
        auto family = std::ranges::find(families_, full_name, &prometheus::MetricFamily::name);
        if (family == families_.end()) {
            const MetricType type = name.ends_with("_total") ? MetricType::Counter : MetricType::Gauge;
            family = families_.insert(family, {full_name, std::move(help), type});
        }
        for (const series& one : all) {
            prometheus::ClientMetric& metric = family->metric.emplace_back();
            metric.label = shared_labels_;
            if (!label.empty()) {
                metric.label.push_back({std::string(label), one.label});
            }
            metric.counter.value = one.value;
            metric.gauge.value = one.value;
        }
    }

    template <typename Number>
    void add(std::string_view name, std::string help, Number value) {
        add(name, std::move(help), {}, {{static_cast<double>(value)}});
    }

    metric_families take() { return std::move(families_); }

private:
    std::vector<prometheus::ClientMetric::Label> shared_labels_;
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
    list.add("tcp_payload_bytes_total", "The payload of the TCP packets received.", totals.tcp_bytes);
    list.add("udp_packets_total", "UDP packets received.", totals.udp);
    list.add("udp_payload_bytes_total", "The payload of the UDP packets received.", totals.udp_bytes);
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

void add_carried_and_udp(family_list& list, const probe_status& status) {
    list.add("carried_flows", "Records in the table whose bin has been written.", status.carried_flows);
    list.add("carried_flow_sampling_ratio", "The p_f at which carried TCP flows are still selected.",
             status.carried_p_f);
    if (status.udp_p_f) {
        const bins::counters& totals = status.totals;
        list.add("udp_flow_sampling_ratio", "The p_f in force for UDP.", *status.udp_p_f);
        list.add("udp_sampling_packets_total", "UDP packets, by the one fate that each met.", "fate",
                 {counted(totals.udp_recorded, "recorded"), counted(totals.udp_unselected, "unselected"),
                  counted(totals.udp_dropped, "dropped")});
    }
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
    list.add(fmt::format("{}{}", name, unit), help, estimate.value);
    list.add(fmt::format("{}_stderr{}", name, unit), fmt::format("The standard error of flowcensus_{}{}.", name, unit),
             estimate.error);
}

/// `size` is a power of two.
analysis::measured ccdf_at(const analysis::size_estimate& estimate, std::uint64_t size) {
    if (size <= estimate.sizes.size()) {
        return estimate.sizes[size - 1].ccdf;
    }
    const auto bucket = std::ranges::lower_bound(estimate.buckets, size, {}, &analysis::share_row::from);
    if (bucket != estimate.buckets.end()) {
        return bucket->ccdf;
    }
    // That no such flow was sampled does not show that there was none: the error is that of the last size estimated.
    const analysis::share_row& last = estimate.buckets.back();
    const bool sizes_go_further = !estimate.sizes.empty() && estimate.sizes.back().from > last.to;
    return {0, (sizes_go_further ? estimate.sizes.back() : last).ccdf.error};
}

void add_ccdf(family_list& list, std::string_view name, const char* help, const analysis::size_estimate& estimate) {
    std::vector<family_list::series> shares;
    std::vector<family_list::series> errors;
    for (std::uint64_t size = 1; size <= largest_ccdf_size; size *= 2) {
        const analysis::measured ccdf = ccdf_at(estimate, size);
        shares.push_back({ccdf.value, std::to_string(size)});
        errors.push_back({ccdf.error, std::to_string(size)});
    }
    list.add(fmt::format("{}_ratio", name), help, "size", shares);
    list.add(fmt::format("{}_stderr_ratio", name), fmt::format("The standard error of flowcensus_{}_ratio.", name),
             "size", errors);
}

void add_latest_bin(family_list& list, const bins::bin_summary& bin) {
    const analysis::size_estimate estimate = analysis::estimate_sizes(std::span(&bin, 1));
    list.add("bin_start_timestamp_seconds", "The start of the latest finished bin.", bin.header.start);
    list.add("bin_covered_seconds", "How much of the latest bin was watched.", bin.header.covered);
    list.add("bin_sampled_flows", "Flows recorded in the latest bin.", estimate.sampled_flows);
    add_estimated(list, "bin_flows", "", "Flows that began on the link in the latest bin.", estimate.flows);
    if (estimate.has_distribution) {
        add_estimated(list, "bin_mean_size", "_packets", "Mean flow size in the latest bin.", estimate.mean_size);
        add_estimated(list, "bin_one_packet", "_ratio", "Share of the latest bin's flows that had one packet.",
                      estimate.sizes.front().theta);
        add_ccdf(list, "bin_ccdf", "Share of the latest bin's flows with this many packets or more.", estimate);
    }
}

void add_coverage(family_list& list, std::string_view unit, const std::optional<analysis::covered_share>& share) {
    if (!share) {
        return;
    }
    std::vector<family_list::series> causes;
    for (std::size_t why = 0; why < analysis::cause_names.size(); ++why) {
        causes.push_back({share->left_out[why], std::string(analysis::cause_names[why])});
    }
    list.add(fmt::format("recent_{}_coverage_ratio", unit),
             fmt::format("Share of the link's {}s that the recent flows hold.", unit), share->described.value);
    list.add(fmt::format("recent_{}_left_out_ratio", unit), fmt::format("The rest of the {}s, by cause.", unit),
             "cause", causes);
}

void add_recent(family_list& list, const recent_bins& recent, analysis::protocol_choice protocol) {
    const analysis::size_estimate estimate = recent.estimate(protocol);
    list.set_protocol(analysis::protocol_choice_names[static_cast<std::size_t>(protocol)]);
    add_estimated(list, "recent_flows", "", "Flows that began on the link in the recent bins.", estimate.flows);
    list.add("open_flows", "Flows on the link that were still open when the latest bin was written.",
             estimate.coverage.open_flows);
    add_coverage(list, "packet", estimate.coverage.packets);
    add_coverage(list, "byte", estimate.coverage.bytes);
    if (!estimate.has_distribution) {
        return;
    }
    add_estimated(list, "recent_mean_size", "_packets", "Mean size of the recent flows, as revised.",
                  estimate.mean_size);
    add_ccdf(list, "recent_ccdf", "Share of the recent flows with this many packets or more.", estimate);
    std::vector<family_list::series> sizes;
    for (const analysis::size_quantile& quantile : estimate.quantiles) {
        sizes.push_back({quantile.size.value, fmt::format("{:g}", 100 * quantile.level)});
    }
    list.add("recent_size_packets", "The size that this percentage of the recent flows do not exceed.", "percentile",
             sizes);
}

}  // namespace

metric_families status_metrics(const std::string& probe, const probe_status& status,
                               std::chrono::system_clock::time_point started) {
    family_list list(probe);
    list.add("build_info", "Always 1.", "version", {{1, FLOWCENSUS_VERSION}});
    list.add("start_timestamp_seconds", "When the probe started.", epoch_seconds(started));
    add_packets(list, status.totals);
    add_load(list, status);
    add_carried_and_udp(list, status);
    add_export(list, status);
    return list.take();
}

metric_families bin_metrics(const std::string& probe, const recent_bins& recent) {
    family_list list(probe);
    list.add("revisions_total", "Revisions of carried flows in finished bins.", recent.revisions());
    if (recent.empty()) {
        return list.take();
    }
    add_latest_bin(list, recent.newest());
    list.add("recent_covered_seconds", "The time watched in the recent bins.", recent.covered_seconds());
    add_recent(list, recent, analysis::protocol_choice::tcp);
    if (recent.newest().header.udp) {
        add_recent(list, recent, analysis::protocol_choice::udp);
    }
    return list.take();
}

}  // namespace flowcensus::exporting
