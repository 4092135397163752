#include "probe/input/dpdk/short_sleeps.hpp"

#include <unistd.h>

namespace flowcensus::dpdk {

// SIGURG is ignored by default, so one that arrives after the destructor is harmless.
short_sleeps::short_sleeps() {
    struct sigaction wake {};
    wake.sa_handler = [](int /*signal*/) {};
    wake.sa_flags = SA_RESTART;
    sigaction(SIGURG, &wake, &previous_);

    sigevent event{};
    event.sigev_notify = SIGEV_THREAD_ID;
    event.sigev_signo = SIGURG;
    event._sigev_un._tid = gettid();
    armed_ = timer_create(CLOCK_MONOTONIC, &event, &timer_) == 0;
    if (armed_) {
        constexpr timespec period{0, 2'000'000};
        const itimerspec schedule{period, period};
        timer_settime(timer_, 0, &schedule, nullptr);
    }
}

short_sleeps::~short_sleeps() {
    if (armed_) {
        timer_delete(timer_);
    }
    sigaction(SIGURG, &previous_, nullptr);
}

}  // namespace flowcensus::dpdk
