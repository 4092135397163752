#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <thread>
#include <vector>

#include "base/posix/signals_blocked.hpp"
#include "probe/input/file/bytes/byte_stream.hpp"

namespace flowcensus::input {
namespace {

class threaded_stream final : public byte_stream {
public:
    explicit threaded_stream(std::unique_ptr<byte_stream> inner) : inner_(std::move(inner)) {
        status_ = inner_->status();
        const posix::signals_blocked for_the_thread;
        thread_ = std::thread([this] { fill(); });
    }

    ~threaded_stream() override {
        {
            const std::lock_guard lock(mutex_);
            stopping_ = true;
        }
        emptied_one_.notify_one();
        thread_.join();
    }

    std::size_t read(std::span<std::uint8_t> room) override {
        if (unread_.empty() && (status_.finished || !take_piece())) {
            return 0;
        }
        const std::size_t count = std::min(room.size(), unread_.size());
        std::copy_n(unread_.begin(), count, room.begin());
        unread_ = unread_.subspan(count);
        if (unread_.empty()) {
            const std::lock_guard lock(mutex_);
            // Waking the thread for several pieces at once saves switches.
            if (filled_ - ++emptied_ == pieces_.size() / 2) {
                emptied_one_.notify_one();
            }
        }
        return count;
    }

private:
    /// Bytes, or else the end or the damage that follows the last of them.
    struct piece {
        std::vector<std::uint8_t> bytes = std::vector<std::uint8_t>(std::size_t{512} << 10U);
        std::size_t size = 0;
        stream_status status;
        std::exception_ptr damage;
    };

    bool take_piece() {
        std::unique_lock lock(mutex_);
        if (!filled_one_.wait_for(lock, std::chrono::milliseconds(stream_wait_ms),
                                  [&] { return filled_ != emptied_; })) {
            return false;
        }
        const piece& next = pieces_[emptied_ % pieces_.size()];
        if (next.damage) {
            std::rethrow_exception(next.damage);
        }
        status_ = next.status;
        unread_ = {next.bytes.data(), next.size};
        return next.size != 0;
    }

    void fill() {
        // The RX thread that started this one is pinned, and the two are meant to run side by side.
        if (cpu_set_t cpus; ::sched_getaffinity(::getpid(), sizeof cpus, &cpus) == 0) {
            ::sched_setaffinity(0, sizeof cpus, &cpus);
        }
        for (bool last = false; !last && wait_for_room();) {
            piece& next = pieces_[filled_ % pieces_.size()];
            try {
                next.size = inner_->read(next.bytes);
            } catch (const std::exception&) {
                next.damage = std::current_exception();
            }
            next.status = inner_->status();
            last = next.damage || next.status.finished;
            if (last || next.size != 0) {
                const std::lock_guard lock(mutex_);
                ++filled_;
                filled_one_.notify_one();
            }
        }
    }

    bool wait_for_room() {
        std::unique_lock lock(mutex_);
        emptied_one_.wait(lock, [&] { return stopping_ || filled_ - emptied_ < pieces_.size(); });
        return !stopping_;
    }

    std::unique_ptr<byte_stream> inner_;
    std::array<piece, 8> pieces_;
    std::span<const std::uint8_t> unread_;  ///< Of the piece at `emptied_`.
    std::mutex mutex_;
    std::condition_variable filled_one_;
    std::condition_variable emptied_one_;
    std::size_t filled_ = 0;
    std::size_t emptied_ = 0;
    bool stopping_ = false;
    std::thread thread_;
};

}  // namespace

std::unique_ptr<byte_stream> read_ahead(std::unique_ptr<byte_stream> inner) {
    return std::make_unique<threaded_stream>(std::move(inner));
}

}  // namespace flowcensus::input
