#include "bins/storage/probe_presence.hpp"

#include <fcntl.h>
#include <fmt/core.h>

#include <ctime>

#include "base/text/text_file.hpp"
#include "base/text/utc_time.hpp"

namespace flowcensus::bins {

// The offset of the locked byte is the message: the time, or 0.
probe_presence::probe_presence(const std::filesystem::path& directory, std::optional<std::int64_t> first_bin)
    : directory_(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) {
    struct flock lock {
        .l_type = F_RDLCK, .l_whence = SEEK_SET, .l_start = first_bin.value_or(0), .l_len = 1
    };
    fcntl(directory_.get(), F_OFD_SETLK, &lock);
}

std::optional<std::string> running_probe(const std::filesystem::path& directory) {
    const posix::descriptor opened(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    struct flock lock {
        .l_type = F_WRLCK, .l_whence = SEEK_SET
    };
    if (fcntl(opened.get(), F_OFD_GETLK, &lock) != 0 || lock.l_type == F_UNLCK) {
        return std::nullopt;
    }
    const std::int64_t wait = lock.l_start - std::time(nullptr);
    const std::string due =
        wait < 0 ? "" : fmt::format(". Its first is due at {}, in {} s", text::format_time(lock.l_start), wait);
    return fmt::format("a probe is running on {}, but there is no bin yet{}. Stopping the probe writes its open bins",
                       text::printable(directory.native()), due);
}

}  // namespace flowcensus::bins
