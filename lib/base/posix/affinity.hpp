#pragma once

#include <sched.h>

#include <optional>
#include <vector>

namespace flowcensus::posix {

/// The CPUs that this thread may run on.
std::vector<unsigned> allowed_cpus();

/// Keeps this thread on one CPU for a while, so that the memory it first touches is on that CPU's NUMA node.
class scoped_affinity {
public:
    explicit scoped_affinity(std::optional<unsigned> cpu);
    scoped_affinity(const scoped_affinity&) = delete;
    scoped_affinity& operator=(const scoped_affinity&) = delete;
    ~scoped_affinity();

private:
    std::optional<cpu_set_t> before_;
};

inline std::vector<unsigned> members_of(const cpu_set_t& set) {
    std::vector<unsigned> cpus;
    for (unsigned cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
        if (CPU_ISSET(cpu, &set)) {
            cpus.push_back(cpu);
        }
    }
    return cpus;
}

}  // namespace flowcensus::posix
