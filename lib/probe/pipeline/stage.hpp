#pragma once

#include <cstddef>

namespace flowcensus::pipeline {

/// A box of the data path. It never waits for another, so any number can share a thread.
class stage {
public:
    stage() = default;
    stage(const stage&) = delete;
    stage& operator=(const stage&) = delete;
    virtual ~stage() = default;

    /// Does a bounded amount of work, and returns 0 if there was none that it could do.
    virtual std::size_t poll() = 0;

    [[nodiscard]] bool finished() const { return finished_; }

protected:
    void mark_finished() { finished_ = true; }

private:
    bool finished_ = false;
};

}  // namespace flowcensus::pipeline
