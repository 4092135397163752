#include "probe/runtime/run_summary.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include "base/text/text_file.hpp"

namespace flowcensus::runtime {
namespace {

std::string count_of(std::uint64_t count, std::string_view thing) {
    return fmt::format("{} {}{}", fmt::group_digits(count), thing, count == 1 ? "" : "s");
}

std::string fate_rows(const bins::counters& counters) {
    std::string rows;
    for (const bins::counter_field& field : bins::counter_fields) {
        if (const std::uint64_t packets = counters.*field.member; !field.fate.empty() && packets != 0) {
            rows += fmt::format("  {:>15} {:>6.2f}%  {:<18}{}\n", fmt::to_string(fmt::group_digits(packets)),
                                100.0 * double(packets) / double(counters.packets), field.name, field.fate);
        }
    }
    return rows;
}

}  // namespace

std::string counters_text(const bins::counters& counters, std::chrono::duration<double> elapsed) {
    std::string out =
        fmt::format("Received {} in {:.2f} s: {} TCP, {} with SYN.\n", count_of(counters.packets, "packet"),
                    elapsed.count(), fmt::group_digits(counters.tcp), fmt::group_digits(counters.syn));
    out += fate_rows(counters);
    if (counters.udp_recorded + counters.udp_unselected + counters.udp_dropped != 0) {
        out += fmt::format(
            "Of those not TCP, {} were UDP: {} added to a flow, {} in a flow that p_f did not select, and {} lost.\n",
            fmt::group_digits(counters.udp), fmt::group_digits(counters.udp_recorded),
            fmt::group_digits(counters.udp_unselected), fmt::group_digits(counters.udp_dropped));
    }
    if (counters.dropped_nic + counters.no_mbuf != 0) {
        out += fmt::format("Before that, the port dropped {} (dropped_nic) and found no buffer {} (no_mbuf).\n",
                           count_of(counters.dropped_nic, "packet"), count_of(counters.no_mbuf, "time"));
    }
    if (counters.evicted_flows != 0) {
        out += fmt::format("A full table evicted {}, with {} of the recorded packets.\n",
                           count_of(counters.evicted_flows, "flow"), fmt::group_digits(counters.evicted_packets));
    }
    return out;
}

std::string summary_text(const run_summary& run) {
    const bins::counters& counters = run.totals.counters;
    const std::string directory = text::printable(run.directory);
    std::string out = counters_text(counters, run.elapsed);
    if (counters.tcp != 0) {
        out += fmt::format(
            "Of the TCP packets, {:.3g}% were processed (PPR) and {:.3g}% recorded (ESR), in {} SRAM and {} DRAM "
            "accesses.\n",
            100.0 * double(counters.processed) / double(counters.tcp),
            100.0 * double(counters.recorded) / double(counters.tcp),
            fmt::group_digits(run.totals.memory.sram_accesses), fmt::group_digits(run.totals.memory.dram_accesses));
    }
    if (run.totals.held_accesses != 0) {
        out += fmt::format("Held flows took {} more, to tables of their own.\n",
                           fmt::group_digits(run.totals.held_accesses));
    }
    if (run.ipfix_sent) {
        out += fmt::format("Sent {} over IPFIX, and lost {}.\n", count_of(*run.ipfix_sent, "record"),
                           fmt::group_digits(run.ipfix_lost));
    }
    const std::string flows = counters.udp_recorded == 0 ? count_of(counters.flows, "flow")
                                                         : count_of(counters.flows, "TCP flow") + " and " +
                                                               count_of(run.totals.udp_flows, "UDP flow");
    if (run.bins_lost != 0) {
        return out + fmt::format("Measured {} in {}, but lost {} that could not be written to {}\n", flows,
                                 count_of(run.totals.bins, "bin"), count_of(run.bins_lost, "bin"), directory);
    }
    return out + fmt::format("Wrote {} in {} to {}\n", flows, count_of(run.totals.bins, "bin"), directory);
}

void log_troubles(const run_summary& run) {
    if (run.totals.counters.packets == 0) {
        spdlog::warn("the input held no packets");
    }
    for (const std::string& warning : bins::warnings_of(run.totals)) {
        spdlog::warn("{}", warning);
    }
    for (const std::string& damage : run.damage) {
        spdlog::error("{}", damage);
    }
}

}  // namespace flowcensus::runtime
