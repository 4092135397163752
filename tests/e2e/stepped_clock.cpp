// Preloaded into one process, adds the seconds in the file $CLOCK_OFFSET_FILE (8 bytes) to its view of the time of day.
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cstdint>
#include <cstdlib>
#include <ctime>

namespace {

const volatile std::int64_t* offset = nullptr;

[[gnu::constructor]] void map_offset() {
    const int fd = open(std::getenv("CLOCK_OFFSET_FILE"), O_RDONLY);
    offset = static_cast<const std::int64_t*>(mmap(nullptr, sizeof *offset, PROT_READ, MAP_SHARED, fd, 0));
    close(fd);
}

}  // namespace

extern "C" int clock_gettime(clockid_t clock, timespec* time) {
    const auto result = static_cast<int>(syscall(SYS_clock_gettime, clock, time));
    if (result == 0 && offset != nullptr && (clock == CLOCK_REALTIME || clock == CLOCK_REALTIME_COARSE)) {
        time->tv_sec += *offset;
    }
    return result;
}
