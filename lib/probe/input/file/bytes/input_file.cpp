#include "probe/input/file/bytes/input_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <stdexcept>
#include <system_error>

#include "base/text/text_file.hpp"

namespace flowcensus::input {
namespace {

[[noreturn]] void cannot_open(const std::string& path, int error) {
    throw std::runtime_error(
        fmt::format("{}: cannot open the capture: {}", name_of(path), std::generic_category().message(error)));
}

int open_for_reading(const std::string& path) {
    return ::open(path.c_str(), O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
}

}  // namespace

std::string name_of(const std::string& path) {
    return path == "-" ? "standard input" : text::printable(path);
}

std::optional<std::uint64_t> stored_size(const std::string& path) {
    if (path == "-") {
        return std::nullopt;
    }
    struct stat status {};
    if (::stat(path.c_str(), &status) != 0) {
        cannot_open(path, errno);
    }
    return S_ISREG(status.st_mode) ? std::optional<std::uint64_t>(status.st_size) : std::nullopt;
}

input_file::input_file(file_part part, resources allowed) : part_(std::move(part)) {
    const std::string& path = part_.path;
    // Opening /dev/stdin anew fails for a socket or another user's pipe, and misses the end of a FIFO.
    const bool standard_input = path == "-" || (path == "/dev/stdin" && !stored_size(path));
    if (standard_input && ::isatty(STDIN_FILENO) != 0) {
        throw std::runtime_error("standard input is a terminal; pipe a capture into it, or name a file");
    }
    descriptor_.reset(standard_input ? ::fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0) : open_for_reading(path));
    if (descriptor() < 0) {
        cannot_open(path, errno);
    }
    seekable_ = !standard_input && size() != 0;
    if (seekable_ && allowed == resources::frugal) {
        descriptor_.reset(-1);
        return;
    }
    // Both are hints, and each fails harmlessly on the other kind of file.
    ::posix_fadvise(descriptor(), 0, 0, POSIX_FADV_SEQUENTIAL);
    ::fcntl(descriptor(), F_SETPIPE_SZ, 1 << 20);
}

std::uint64_t input_file::size() const {
    struct stat status {};
    return ::fstat(descriptor(), &status) == 0 && S_ISREG(status.st_mode)
               ? std::min<std::uint64_t>(status.st_size, part_.end)
               : 0;
}

ssize_t input_file::read_at(std::uint64_t offset, std::span<std::uint8_t> room) const {
    const posix::descriptor brief(is_frugal() ? open_for_reading(part_.path) : -1);
    const int from = is_frugal() ? brief.get() : descriptor();
    const std::size_t wanted = std::min(room.size(), part_.end - std::min(offset, part_.end));
    return from < 0 ? -1 : ::pread(from, room.data(), wanted, static_cast<off_t>(offset));
}

}  // namespace flowcensus::input
