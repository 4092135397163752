#pragma once

#include <unistd.h>

namespace flowcensus::posix {

/// Owns a file descriptor, or a failed call's -1.
class descriptor {
public:
    explicit descriptor(int number = -1) : number_(number) {}
    descriptor(const descriptor&) = delete;
    descriptor& operator=(const descriptor&) = delete;
    ~descriptor() { reset(-1); }

    void reset(int number) {
        if (number_ >= 0) {
            close(number_);
        }
        number_ = number;
    }

    [[nodiscard]] int get() const { return number_; }

private:
    int number_;
};

}  // namespace flowcensus::posix
