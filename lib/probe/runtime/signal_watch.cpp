#include "probe/runtime/signal_watch.hpp"

#include <poll.h>
#include <sys/eventfd.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <system_error>

namespace flowcensus::runtime {

signal_watch::signal_watch() {
    // A closed pipe or a file size limit then fails the write, which is reported, instead of killing the probe.
    std::signal(SIGPIPE, SIG_IGN);
    std::signal(SIGXFSZ, SIG_IGN);

    sigset_t watched;
    sigemptyset(&watched);
    for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGUSR1}) {
        sigaddset(&watched, number);
    }
    pthread_sigmask(SIG_BLOCK, &watched, nullptr);
    signals_.reset(signalfd(-1, &watched, SFD_NONBLOCK | SFD_CLOEXEC));
    wakeups_.reset(eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC));
    if (signals_.get() < 0 || wakeups_.get() < 0) {
        throw std::system_error(errno, std::generic_category(), "cannot watch for signals");
    }
}

signal_watch::event signal_watch::wait(std::chrono::milliseconds longest) {
    std::array<pollfd, 2> awaited{{{signals_.get(), POLLIN, 0}, {wakeups_.get(), POLLIN, 0}}};
    poll(awaited.data(), awaited.size(), static_cast<int>(longest.count()));
    signalfd_siginfo received{};
    if (read(signals_.get(), &received, sizeof received) != sizeof received) {
        return event::none;
    }
    return received.ssi_signo == SIGHUP ? event::reload : received.ssi_signo == SIGUSR1 ? event::report : event::stop;
}

void signal_watch::wake() const {
    eventfd_write(wakeups_.get(), 1);
}

}  // namespace flowcensus::runtime
