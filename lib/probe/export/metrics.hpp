#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "bins/counters.hpp"
#include "bins/method.hpp"
#include "probe/export/ipfix.hpp"

namespace flowcensus::bins {
struct bin_summary;
}

namespace flowcensus::exporting {

/// The probe at one moment, gathered from off the fast path.
struct probe_status {
    bins::counters totals;  ///< Since the start. None of them ever falls.

    double ring_fill = 0;  ///< Of the fullest ring, from 0 to 1.
    std::uint64_t table_flows = 0;
    std::uint64_t table_capacity = 0;

    bins::rates rates;  ///< In force now, after any lowering.
    double configured_p_f = 1;
    std::optional<double> udp_p_f;    ///< The rate at which new UDP flows are counted. Empty with sampling.udp off.
    std::uint64_t carried_flows = 0;  ///< Those of `table_flows` whose bin has been written.
    double carried_p_f = 1;           ///< The rate at which carried TCP flows are still selected.
    double budget_use = 0;            ///< The time that table accesses cost, as a share of the time covered.

    /// How long the oldest finished bin has waited for the disk; 0 when none waits.
    std::chrono::duration<double> export_lag{0};
    std::optional<std::chrono::system_clock::time_point> last_written;  ///< By the system's clock, in replay too.
    std::uint64_t bins_written = 0;
    std::uint64_t bins_lost = 0;
    std::uint64_t bins_waiting = 0;

    std::optional<ipfix_figures> ipfix;  ///< Empty without export.ipfix.

    std::chrono::seconds bin_seconds{0};
    unsigned follow = 0;
};

/// Serves /metrics for Prometheus, on threads of its own.
class metrics_server {
public:
    /// Binds `listen`, a HOST:PORT, and nothing else. Throws text::usage_error for a bad address and
    /// std::runtime_error if it cannot be bound. Each scrape calls `status` on a server thread, one call at a time,
    /// until the destructor returns.
    metrics_server(const std::string& listen, const std::string& probe, std::function<probe_status()> status);
    ~metrics_server();

    /// Makes `bin` the latest one. It only takes a copy: the distribution is estimated when it is first scraped.
    void observe(const bins::bin_summary& bin);

private:
    class service;
    std::unique_ptr<service> service_;
};

}  // namespace flowcensus::exporting
