#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <chrono>
#include <ctime>
#include <optional>
#include <system_error>
#include <vector>

#include "capture/byte_input.hpp"
#include "capture/decompressor.hpp"
#include "capture/guarded_map.hpp"

namespace flowcensus::capture {
namespace {

/// Windows start on a huge page, so that the kernel can map a huge page of its cache with one entry.
constexpr std::uint64_t window_alignment = std::uint64_t{2} << 20U;
constexpr std::uint64_t window_size = std::uint64_t{16} << 20U;
static_assert(window_size > window_alignment + 2 * max_record);

/// A file cached in huge pages is quickest mapped. In small pages, as tcpdump's writes leave it, mapping is up to four
/// times slower than copying. No call says which it is, so the CPU time that a window takes to change decides.
constexpr std::chrono::microseconds dear_window{400};
constexpr int dear_windows_before_copying = 3;

std::chrono::nanoseconds thread_cpu_time() {
    timespec now{};
    ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return std::chrono::seconds(now.tv_sec) + std::chrono::nanoseconds(now.tv_nsec);
}

class mapped_input final : public byte_input {
public:
    explicit mapped_input(const input_file& file) : file_(file), size_(file.size()) {}

    supply extend() override {
        const std::size_t kept = unread().size();
        if (window_ || offset() + kept == size_) {
            check_intact();
            size_ = file_.size();  // It may still be growing.
        }
        if (offset() + kept >= size_) {
            return supply::ended;
        }
        show({});
        if (dear_windows_ == dear_windows_before_copying || !map_window()) {
            copy_window(kept);
        }
        return supply::more;
    }

    void check_intact() const override {
        if (file_.size() < size_) {
            throw damaged_input("the file shrank while it was being read");
        }
        if (window_ && window_->lost_pages()) {
            throw damaged_input("the file was rewritten while it was being read, or its disk failed");
        }
    }

private:
    bool map_window() {
        const std::uint64_t start = offset() / window_alignment * window_alignment;
        const auto before = thread_cpu_time();
        try {
            window_.emplace(file_.descriptor(), start, std::min(size_ - start, window_size));
        } catch (const std::system_error&) {  // Not every file system can map.
            dear_windows_ = dear_windows_before_copying;
            return false;
        }
        dear_windows_ = thread_cpu_time() - before > dear_window ? dear_windows_ + 1 : 0;
        show(window_->bytes().subspan(offset() - start));
        return true;
    }

    /// Reads the `kept` bytes again, which is simpler than moving them and no slower.
    void copy_window(std::size_t kept) {
        window_.reset();
        const std::size_t wanted = std::min<std::uint64_t>(kept + copy_chunk, size_ - offset());
        copy_.resize(std::max(copy_.size(), wanted));
        ssize_t got = 0;
        do {
            got = ::pread(file_.descriptor(), copy_.data(), wanted, static_cast<off_t>(offset()));
        } while (got < 0 && errno == EINTR);
        if (got <= static_cast<ssize_t>(kept)) {
            throw damaged_input(
                fmt::format("reading failed: {}", std::generic_category().message(got < 0 ? errno : EIO)));
        }
        show({copy_.data(), static_cast<std::size_t>(got)});
    }

    const input_file& file_;
    std::uint64_t size_;
    std::optional<guarded_map> window_;
    std::vector<std::uint8_t> copy_;
    int dear_windows_ = 0;  ///< In a row.
};

}  // namespace

bool can_map(const input_file& file) {
    std::array<std::uint8_t, magic_size> magic{};
    // Standard input may be a file that something else has begun to read.
    return file.size() != 0 && ::lseek(file.descriptor(), 0, SEEK_CUR) == 0 &&
           ::pread(file.descriptor(), magic.data(), magic.size(), 0) > 0 && compression_of(magic) == compression::none;
}

std::unique_ptr<byte_input> map_bytes(const input_file& file) {
    return std::make_unique<mapped_input>(file);
}

}  // namespace flowcensus::capture
