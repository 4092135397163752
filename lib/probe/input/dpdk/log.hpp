#pragma once

#include <string>

namespace flowcensus::dpdk {

/// Sends DPDK's log to ours, which keeps it off standard output and out of syslog. With `verbose`, nothing is held.
void route_dpdk_log(bool verbose);

/// Holds back what DPDK logs on this thread, so that it can be told as the reason for a failure, or not at all.
class held_log {
public:
    held_log();
    held_log(const held_log&) = delete;
    held_log& operator=(const held_log&) = delete;
    ~held_log();

    /// The lines so far, each indented on a line of its own, to follow a message.
    [[nodiscard]] const std::string& lines() const { return lines_; }

private:
    std::string lines_;
    std::string* outer_;
};

}  // namespace flowcensus::dpdk
