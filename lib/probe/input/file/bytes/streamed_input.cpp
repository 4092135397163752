#include <algorithm>
#include <cstring>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/bytes/byte_stream.hpp"

namespace flowcensus::input {
namespace {

constexpr std::size_t frugal_chunk = std::size_t{16} << 10U;

/// A compressed capture has proved worth a thread once it has given this much.
constexpr std::uint64_t thread_threshold = std::uint64_t{1} << 20U;

class streamed_input final : public byte_input {
public:
    explicit streamed_input(const input_file& file)
        : byte_input(file.begin()),
          largest_chunk_(file.is_frugal() ? frugal_chunk : copy_chunk),
          stream_(unpack(file, largest_chunk_)),
          may_start_thread_(!file.is_frugal()) {}

    supply extend() override {
        const std::size_t kept = unread().size();
        if (kept + chunk_ > plain_size_) {
            plain_size_ = 2 * kept + chunk_;
            buffer larger = std::make_unique_for_overwrite<std::uint8_t[]>(plain_size_);
            std::ranges::copy(unread(), larger.get());
            plain_ = std::move(larger);
        } else if (kept != 0 && unread().data() != plain_.get()) {
            std::memmove(plain_.get(), unread().data(), kept);
        }
        show({plain_.get(), kept});
        if (may_start_thread_ && offset() >= thread_threshold && packing() != compression::none) {
            stream_ = read_ahead(std::move(stream_));
            may_start_thread_ = false;
        }
        const std::size_t added = stream_->read({plain_.get() + kept, chunk_});
        show({plain_.get(), kept + added});
        if (added != 0) {
            chunk_ = added > chunk_ / 2 ? std::min(2 * chunk_, largest_chunk_) : chunk_;
            return supply::more;
        }
        return stream_->status().finished ? supply::ended : supply::waiting;
    }

    [[nodiscard]] std::uint64_t stored_offset() const override { return stream_->status().stored_offset; }
    [[nodiscard]] compression packing() const override { return stream_->status().packing; }

private:
    using buffer = std::unique_ptr<std::uint8_t[]>;

    std::size_t largest_chunk_;
    std::unique_ptr<byte_stream> stream_;
    bool may_start_thread_;
    buffer plain_;
    std::size_t plain_size_ = 0;
    std::size_t chunk_ = 4096;  ///< It starts small, since every file of a rotation is opened once just for its start.
};

}  // namespace

std::unique_ptr<byte_input> stream_bytes(const input_file& file) {
    return std::make_unique<streamed_input>(file);
}

}  // namespace flowcensus::input
