#include "probe/input/file/bytes/guarded_map.hpp"

#include <sys/mman.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <csignal>
#include <mutex>
#include <system_error>

namespace flowcensus::input {

/// What the signal handler knows of one map. The range is empty while `end` is null.
struct map_guard {
    std::atomic<bool> taken{false};
    std::atomic<std::uint8_t*> start{nullptr};
    std::atomic<std::uint8_t*> end{nullptr};
    std::atomic<bool> tripped{false};
};

namespace {

constexpr std::size_t page_size = 4096;

std::array<map_guard, 256> map_guards;
struct sigaction earlier_bus_action;

void on_bus_error(int /*signal*/, siginfo_t* info, void* /*context*/) {
    const auto address = reinterpret_cast<std::uintptr_t>(info->si_addr);
    for (map_guard& guard : map_guards) {
        const auto end = reinterpret_cast<std::uintptr_t>(guard.end.load());
        std::uint8_t* const start = guard.start.load();
        const auto first = reinterpret_cast<std::uintptr_t>(start);
        if (info->si_code > 0 && address >= first && address < end) {
            const std::size_t kept = (address - first) / page_size * page_size;
            guard.tripped = true;
            // NOLINTNEXTLINE(bugprone-signal-handler): on Linux mmap is a bare system call.
            if (::mmap(start + kept, end - first - kept, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) !=
                MAP_FAILED) {
                return;
            }
        }
    }
    // Not ours, so it goes to whoever had the signal before.
    ::sigaction(SIGBUS, &earlier_bus_action, nullptr);
    ::raise(SIGBUS);
}

map_guard* take_guard() {
    static std::once_flag installed;
    std::call_once(installed, [] {
        struct sigaction action {};
        action.sa_sigaction = on_bus_error;
        action.sa_flags = SA_SIGINFO;
        ::sigaction(SIGBUS, &action, &earlier_bus_action);
    });
    for (map_guard& guard : map_guards) {
        if (!guard.taken.exchange(true)) {
            return &guard;
        }
    }
    throw std::system_error(EMFILE, std::generic_category());
}

}  // namespace

guarded_map::guarded_map(int descriptor, std::uint64_t offset, std::size_t length)
    : length_(length), guard_(take_guard()) {
    // Populating costs one call in place of a fault every few pages, and a prefetch only works on a mapped page.
    void* const start =
        ::mmap(nullptr, length, PROT_READ, MAP_SHARED | MAP_POPULATE, descriptor, static_cast<off_t>(offset));
    if (start == MAP_FAILED) {
        guard_->taken = false;
        throw std::system_error(errno, std::generic_category());
    }
    start_ = static_cast<std::uint8_t*>(start);
    guard_->tripped = false;
    guard_->start = start_;
    guard_->end = start_ + length;
}

guarded_map::~guarded_map() {
    guard_->end = nullptr;
    ::munmap(start_, length_);
    guard_->taken = false;
}

bool guarded_map::lost_pages() const {
    return guard_->tripped;
}

}  // namespace flowcensus::input
