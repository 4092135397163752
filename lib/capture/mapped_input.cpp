#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <optional>
#include <system_error>

#include "capture/byte_input.hpp"
#include "capture/decompressor.hpp"
#include "capture/guarded_map.hpp"

namespace flowcensus::capture {
namespace {

/// Windows start on a huge page, so that the kernel can map a large folio of the page cache with one entry.
constexpr std::uint64_t window_alignment = std::uint64_t{2} << 20U;
constexpr std::uint64_t window_size = std::uint64_t{16} << 20U;
static_assert(window_size > window_alignment + 2 * max_record);

class mapped_input final : public byte_input {
public:
    explicit mapped_input(const input_file& file) : file_(file) {}

    supply extend() override {
        check_intact();
        const std::uint64_t start = offset() / window_alignment * window_alignment;
        const std::uint64_t end = std::min(file_.size(), start + window_size);
        if (end <= mapped_end_) {
            return supply::ended;
        }
        show({});
        try {
            window_.emplace(file_.descriptor(), start, end - start);
        } catch (const std::system_error& error) {
            throw damaged_input(fmt::format("the file cannot be mapped: {}", error.code().message()));
        }
        mapped_end_ = end;
        show(window_->bytes().subspan(offset() - start));
        return supply::more;
    }

    void check_intact() const override {
        size_seen_ = std::max(size_seen_, file_.size());
        if (file_.size() < size_seen_) {
            throw damaged_input("the file shrank while it was being read");
        }
        if (window_ && window_->lost_pages()) {
            throw damaged_input("the file was rewritten while it was being read, or its disk failed");
        }
    }

private:
    const input_file& file_;
    std::optional<guarded_map> window_;
    std::uint64_t mapped_end_ = 0;
    mutable std::uint64_t size_seen_ = 0;
};

}  // namespace

bool can_map(const input_file& file) {
    std::array<std::uint8_t, magic_size> magic{};
    // Standard input may be a file that something else has begun to read.
    if (file.size() == 0 || ::lseek(file.descriptor(), 0, SEEK_CUR) != 0 ||
        ::pread(file.descriptor(), magic.data(), magic.size(), 0) <= 0 || compression_of(magic) != compression::none) {
        return false;
    }
    try {
        const guarded_map trial(file.descriptor(), 0, 1);
        return true;
    } catch (const std::system_error&) {
        return false;
    }
}

std::unique_ptr<byte_input> map_bytes(const input_file& file) {
    return std::make_unique<mapped_input>(file);
}

}  // namespace flowcensus::capture
