#include "base/posix/page_array.hpp"

#include <fmt/core.h>
#include <sys/mman.h>

#include <cstdint>
#include <cstring>
#include <stdexcept>

namespace flowcensus::posix {

void page_releaser::operator()(void* start) const {
    munmap(start, length);
}

std::unique_ptr<void, page_releaser> map_pages(std::size_t bytes, bool resident) {
    constexpr std::size_t huge_page = 2U << 20U;
    const std::size_t unit = bytes >= huge_page / 2 ? huge_page : 4096;
    // The end of a large array is so little of it that it need not fill a huge page.
    const std::size_t grain = bytes < 4 * huge_page ? unit : 4096;
    const std::size_t length = (bytes + grain - 1) / grain * grain;
    void* const mapped = mmap(nullptr, length + unit, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (mapped == MAP_FAILED) {
        throw std::runtime_error(fmt::format("cannot get {} MiB of memory for flows: {}; lower table.size",
                                             length >> 20U, std::strerror(errno)));
    }
    // Only an aligned range can go on huge pages, so one unit too many is mapped and the ends are trimmed.
    const std::size_t head = (unit - reinterpret_cast<std::uintptr_t>(mapped) % unit) % unit;
    char* const start = static_cast<char*>(mapped) + head;
    if (head != 0) {
        munmap(mapped, head);
    }
    munmap(start + length, unit - head);
    madvise(start, length, MADV_HUGEPAGE);
    if (resident) {
        std::memset(start, 0, length);
    }
    return {start, page_releaser{length}};
}

}  // namespace flowcensus::posix
