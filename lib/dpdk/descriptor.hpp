#pragma once

#include <unistd.h>

namespace flowcensus::dpdk {

/// Owns a file descriptor, or a failed call's -1.
class descriptor {
public:
    explicit descriptor(int fd) : fd_(fd) {}
    descriptor(const descriptor&) = delete;
    descriptor& operator=(const descriptor&) = delete;
    ~descriptor() {
        if (fd_ >= 0) {
            close(fd_);
        }
    }

    [[nodiscard]] int get() const { return fd_; }

private:
    int fd_;
};

}  // namespace flowcensus::dpdk
