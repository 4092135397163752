#include "probe/runtime/workers.hpp"

#include <immintrin.h>
#include <pthread.h>

#include <algorithm>
#include <chrono>

#include "base/posix/affinity.hpp"

namespace flowcensus::runtime {
namespace {

/// Spinning lcores that share a CPU starve each other, so an idle one sleeps: briefly while its neighbour is about to
/// fill or empty a ring, and longer on a quiet link.
void rest(unsigned idle_polls) {
    constexpr unsigned spinning_polls = 32;
    if (idle_polls < spinning_polls) {
        _mm_pause();
    } else {
        std::this_thread::sleep_for(std::chrono::microseconds(std::min(20 + 4 * (idle_polls - spinning_polls), 500U)));
    }
}

}  // namespace

workers::workers(dpdk::eal* environment, std::vector<worker> planned)
    : environment_(environment), workers_(std::move(planned)), starting_(std::ssize(workers_)) {
    try {
        for (std::size_t i = 0; i < workers_.size(); ++i) {
            const auto job = [this, i] { work(workers_[i]); };
            if (environment_ != nullptr) {
                environment_->launch(i, job);
            } else {
                threads_.emplace_back(job);
            }
        }
    } catch (...) {
        abandoned_ = true;
        join();
        throw;
    }
}

workers::~workers() {
    abandoned_ = true;
    join();
}

void workers::join() {
    if (environment_ != nullptr) {
        environment_->wait();
    }
    for (std::thread& thread : threads_) {
        thread.join();
    }
    threads_.clear();
}

void workers::finish(const std::stop_token& abandon) {
    const std::stop_callback on_request(abandon, [this] { abandoned_ = true; });
    join();
    const std::lock_guard guard(failure_lock_);
    if (failure_) {
        std::rethrow_exception(failure_);
    }
}

void workers::work(const worker& self) noexcept {
    starting_.count_down();
    try {
        pthread_setname_np(pthread_self(), self.name.substr(0, 15).c_str());
        const posix::scoped_affinity pinned(self.cpu);
        poll_until_finished(self);
    } catch (...) {
        const std::lock_guard guard(failure_lock_);
        failure_ = failure_ ? failure_ : std::current_exception();
        abandoned_ = true;
    }
}

void workers::poll_until_finished(const worker& self) const {
    constexpr unsigned longest_idle = 1000;
    unsigned idle_polls = 0;
    for (bool unfinished = true; unfinished && !abandoned_.load(std::memory_order_relaxed);) {
        std::size_t work = 0;
        unfinished = false;
        for (pipeline::stage* next : self.stages) {
            work += next->finished() ? 0 : next->poll();
            unfinished = unfinished || !next->finished();
        }
        if (work != 0) {
            idle_polls = 0;
        } else {
            rest(self.spins ? 0 : idle_polls = std::min(idle_polls + 1, longest_idle));
        }
    }
}

}  // namespace flowcensus::runtime
