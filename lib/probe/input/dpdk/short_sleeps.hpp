#pragma once

#include <csignal>
#include <ctime>

namespace flowcensus::dpdk {

/// While it lives, a sleep on this thread ends within 2 ms. Other system calls restart.
///
/// Where the CPU does not state its TSC rate, EAL measures it over a sleep of 100 ms, which can be longer than a whole
/// replay. EAL times that sleep itself, so ending it early only makes the rate less exact.
class short_sleeps {
public:
    short_sleeps();
    short_sleeps(const short_sleeps&) = delete;
    short_sleeps& operator=(const short_sleeps&) = delete;
    ~short_sleeps();

private:
    struct sigaction previous_ {};
    timer_t timer_{};
    bool armed_ = false;
};

}  // namespace flowcensus::dpdk
