#include <fmt/core.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <optional>
#include <system_error>
#include <vector>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/bytes/decompressor.hpp"
#include "probe/input/file/bytes/guarded_map.hpp"

namespace flowcensus::input {
namespace {

/// Windows start on a huge page, so that the kernel can map a huge page of its cache with one entry.
constexpr std::uint64_t window_alignment = std::uint64_t{2} << 20U;
constexpr std::uint64_t window_size = std::uint64_t{16} << 20U;
static_assert(window_size > window_alignment + 2 * max_record);

/// A file cached in huge pages is quickest mapped. In small pages, as tcpdump's writes leave it, mapping is up to four
/// times slower than copying. The faults that fill a window tell which it is: 8 for huge pages, and 256 for small.
constexpr long dear_window_faults = 64;

long page_faults() {
    rusage usage{};
    ::getrusage(RUSAGE_THREAD, &usage);
    return usage.ru_minflt + usage.ru_majflt;
}

class mapped_input final : public byte_input {
public:
    explicit mapped_input(const input_file& file) : byte_input(file.begin()), file_(file), size_(file.size()) {}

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
        if (offset() < copy_until_ || !map_window()) {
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
        const long before = page_faults();
        try {
            window_.emplace(file_.descriptor(), start, std::min(size_ - start, window_size));
        } catch (const std::system_error&) {  // Not every file system can map.
            copy_until_ = UINT64_MAX;
            return false;
        }
        // A file can be cached partly in each, so mapping is tried again, less often each time.
        copy_span_ = page_faults() - before > dear_window_faults ? std::max(4 * copy_span_, 2 * window_size) : 0;
        copy_until_ = start + copy_span_;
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
            got = file_.read_at(offset(), {copy_.data(), wanted});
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
    std::uint64_t copy_span_ = 0;
    std::uint64_t copy_until_ = 0;
};

}  // namespace

bool can_map(const input_file& file) {
    std::array<std::uint8_t, magic_size> magic{};
    // Standard input may be a file that something else has begun to read.
    return file.size() != 0 && ::lseek(file.descriptor(), 0, SEEK_CUR) == 0 && file.read_at(0, magic) > 0 &&
           compression_of(magic) == compression::none;
}

std::unique_ptr<byte_input> map_bytes(const input_file& file) {
    return std::make_unique<mapped_input>(file);
}

}  // namespace flowcensus::input
