#pragma once

#include <sched.h>

#include <vector>

namespace flowcensus::posix {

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
