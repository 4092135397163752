#pragma once

#include <pthread.h>

#include <csignal>

namespace flowcensus::posix {

/// Blocks every signal for its lifetime. A thread started meanwhile inherits that, and leaves signals to the probe.
class signals_blocked {
public:
    signals_blocked() {
        sigset_t all;
        sigfillset(&all);
        pthread_sigmask(SIG_BLOCK, &all, &before_);
    }
    signals_blocked(const signals_blocked&) = delete;
    signals_blocked& operator=(const signals_blocked&) = delete;
    ~signals_blocked() { pthread_sigmask(SIG_SETMASK, &before_, nullptr); }

private:
    sigset_t before_{};
};

}  // namespace flowcensus::posix
