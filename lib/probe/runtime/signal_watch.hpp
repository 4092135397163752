#pragma once

#include <chrono>
#include <cstdint>

#include "base/posix/descriptor.hpp"

namespace flowcensus::runtime {

/// Turns SIGINT, SIGTERM, SIGHUP and SIGUSR1 into events for one thread. It must exist before any other thread, so that
/// they all inherit its mask. The signals stay blocked afterwards, so a late one cannot spoil the exit status.
class signal_watch {
public:
    enum class event : std::uint8_t { none, stop, reload, report };

    signal_watch();

    event wait(std::chrono::milliseconds longest);

    /// From any thread: ends the current wait, and all later ones, at once.
    void wake() const;

private:
    posix::descriptor signals_;
    posix::descriptor wakeups_;
};

}  // namespace flowcensus::runtime
