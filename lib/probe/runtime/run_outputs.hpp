#pragma once

#include <atomic>
#include <functional>
#include <optional>
#include <set>
#include <string>
#include <vector>

#include "bins/storage/spool.hpp"
#include "probe/config/settings.hpp"
#include "probe/export/bin_sink.hpp"
#include "probe/export/ipfix.hpp"
#include "probe/export/metrics.hpp"
#include "probe/runtime/run_summary.hpp"

namespace flowcensus::runtime {

/// Everywhere that a run's bins go. Replay writes them as they come; live capture leaves that to a spool.
class run_outputs {
public:
    explicit run_outputs(const config::settings& settings);

    /// For the exporter, disk first.
    [[nodiscard]] std::vector<exporting::bin_sink*> sinks();

    /// Starts the metrics server, if one is configured. It calls `stages` for as long as this object lives.
    void serve(std::function<exporting::probe_status()> stages);

    /// After the exporter has finished: waits for the disk and the collector.
    run_summary finish();

private:
    void deliver(const std::shared_ptr<bins::bin>& bin);
    void warn_of_new_trouble(const bins::bin_header& header);
    [[nodiscard]] exporting::probe_status completed(exporting::probe_status status) const;

    const config::settings& settings_;
    std::optional<exporting::file_sink> files_;
    std::optional<bins::spool> spool_;
    std::optional<exporting::ipfix_exporter> ipfix_;
    exporting::gathering_sink gatherer_;
    bins::bin_totals totals_;
    std::set<std::string> troubles_;  ///< The kinds of warning that the last bin had.
    std::atomic<std::uint64_t> delivered_{0};
    std::atomic<std::chrono::system_clock::time_point> last_delivery_{};
    std::optional<exporting::metrics_server> metrics_;
};

}  // namespace flowcensus::runtime
