#include "base/posix/affinity.hpp"

#include <cerrno>
#include <system_error>

namespace flowcensus::posix {
namespace {

cpu_set_t own_affinity() {
    cpu_set_t set;
    if (sched_getaffinity(0, sizeof set, &set) != 0) {
        throw std::system_error(errno, std::generic_category(), "cannot read which CPUs this process may use");
    }
    return set;
}

}  // namespace

std::vector<unsigned> allowed_cpus() {
    return members_of(own_affinity());
}

scoped_affinity::scoped_affinity(std::optional<unsigned> cpu) {
    if (cpu) {
        before_ = own_affinity();
        cpu_set_t only{};
        CPU_SET(*cpu, &only);
        sched_setaffinity(0, sizeof only, &only);
    }
}

scoped_affinity::~scoped_affinity() {
    if (before_) {
        sched_setaffinity(0, sizeof *before_, &*before_);
    }
}

}  // namespace flowcensus::posix
