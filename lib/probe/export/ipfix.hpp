#pragma once

#include <chrono>
#include <cstdint>
#include <memory>
#include <string>

namespace flowcensus::bins {
struct bin;
}

namespace flowcensus::exporting {

struct ipfix_options {
    std::string url;                             ///< udp://HOST:PORT or tcp://HOST:PORT.
    std::uint64_t records_per_second = 100'000;  ///< Over UDP. TCP goes at the collector's pace.
    std::uint64_t queue_bytes = 512ULL << 20U;   ///< For bins that wait. One bin may wait whatever its size.
    bool addresses = true;                       ///< Off, the records carry no address elements.
    bool wait_for_room = false;                  ///< For replay: submit() waits as long as the collector takes records.
    std::chrono::milliseconds patience{3000};    ///< A collector that takes nothing for this long is not waited for.
    std::chrono::milliseconds template_period{10'000};  ///< Over UDP, templates are sent at least this often.
};

/// Each record of a new or a continued flow ends in `records_sent` or `records_lost`.
struct ipfix_figures {
    std::uint64_t records_sent = 0;
    std::uint64_t records_lost = 0;  ///< Pushed out of a full queue, in flight when TCP broke, or left at the end.
    std::uint64_t records_waiting = 0;
    bool connected = false;  ///< Records have been sent, and nothing has failed since.
};

/// Sends bins' flow records to an IPFIX collector, on a thread of its own.
class ipfix_exporter {
public:
    /// Throws text::usage_error for a bad URL. A collector that cannot be reached is logged and tried again.
    explicit ipfix_exporter(ipfix_options options);
    /// Stops at once, without draining.
    ~ipfix_exporter();

    /// Queues a bin, losing the oldest ones if there is no room. Never blocks, unless `wait_for_room` is set.
    void submit(std::shared_ptr<const bins::bin> bin);

    /// Sends what is queued, for as long as the collector keeps taking it, and stops. What is left counts as lost.
    void finish();

    /// Callable from any thread, also after finish().
    [[nodiscard]] ipfix_figures figures() const;

private:
    class sender;
    std::unique_ptr<sender> sender_;
};

}  // namespace flowcensus::exporting
