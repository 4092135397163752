#include "bins/storage/staged_file.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <system_error>

#include "base/text/text_file.hpp"
#include "bins/storage/bin_name.hpp"

namespace flowcensus::bins {
namespace {

/// Write-back starts in steps of this size, so the disk works while rows are formatted and the last sync is short.
constexpr std::uint64_t write_back_step = 2U << 20U;

/// A file system without locks is still written to. Nothing on it is ever taken for a dead run's.
void lock_if_possible(int file) {
    while (flock(file, LOCK_EX) != 0 && errno == EINTR) {
    }
}

bool is_unlinked(int file) {
    struct stat status {};
    return fstat(file, &status) == 0 && status.st_nlink == 0;
}

/// Returns 0 or an errno.
int rename_without_replacing(const char* from, const char* to) {
    if (renameat2(AT_FDCWD, from, AT_FDCWD, to, RENAME_NOREPLACE) == 0) {
        return 0;
    }
    if (errno != EINVAL && errno != ENOSYS) {
        return errno;
    }
    // NFS and many FUSE file systems lack the flag. Only this run makes this name, so looking first is enough.
    if (access(to, F_OK) == 0) {
        return EEXIST;
    }
    return std::rename(from, to) == 0 ? 0 : errno;
}

}  // namespace

void throw_file_error(int error, std::string_view action, const std::filesystem::path& path) {
    throw std::system_error(error, std::generic_category(),
                            fmt::format("cannot {} {}", action, text::printable(path.native())));
}

staged_file::staged_file(const std::filesystem::path& directory, const std::string& name, std::optional<unsigned> mode)
    : hidden_(directory / temporary_name(name)), visible_(directory / name) {
    do {  // A run that is starting may clear the file away in the moment before it is locked.
        const int created = open(hidden_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode.value_or(0666));
        if (created < 0) {
            throw_file_error(errno, "create", visible_);
        }
        file_.reset(created);
        lock_if_possible(created);
    } while (is_unlinked(file_.get()) && access(hidden_.c_str(), F_OK) != 0);
    if (mode) {
        fchmod(file_.get(), *mode);  // Undoes the umask. It fails only where the file system has no modes.
    }
}

staged_file::~staged_file() {
    if (!kept_) {
        unlink((published_ ? visible_ : hidden_).c_str());
    }
}

void staged_file::write(std::string_view bytes) {
    while (!bytes.empty()) {
        const ssize_t written = ::write(file_.get(), bytes.data(), bytes.size());
        if (written < 0 && errno != EINTR) {
            throw_file_error(errno, "write", visible_);
        }
        if (written > 0) {
            bytes.remove_prefix(written);
            size_ += written;
        }
    }
    // Only whole steps are sent, since a page that is on its way to the disk can make the next write wait.
    if (const std::uint64_t ready = size_ / write_back_step * write_back_step; ready > sent_) {
        sync_file_range(file_.get(), static_cast<off_t>(sent_), static_cast<off_t>(ready - sent_),
                        SYNC_FILE_RANGE_WRITE);
        sent_ = ready;
    }
}

void staged_file::start_sync() {
    sync_file_range(file_.get(), static_cast<off_t>(sent_), 0, SYNC_FILE_RANGE_WRITE);  // sync() reports any failure.
    sent_ = size_;
}

void staged_file::sync() {
    if (fdatasync(file_.get()) != 0 && errno != EINVAL) {
        throw_file_error(errno, "write", visible_);
    }
}

void staged_file::publish() {
    if (const int error = rename_without_replacing(hidden_.c_str(), visible_.c_str()); error != 0) {
        throw_file_error(error, "create", visible_);
    }
    published_ = true;
}

void sync_directory(const std::filesystem::path& directory) {
    const posix::descriptor opened(open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
    // A drop box cannot be opened for reading, and some file systems cannot sync a directory.
    if (opened.get() < 0 ? errno != EACCES : fsync(opened.get()) != 0 && errno != EINVAL) {
        throw_file_error(errno, "write to", directory);
    }
}

}  // namespace flowcensus::bins
