#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <system_error>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/bytes/decompressor.hpp"

namespace flowcensus::input {
namespace {

constexpr std::size_t packed_chunk = std::size_t{64} << 10U;
constexpr int stream_wait_ms = 40;

class streamed_input final : public byte_input {
public:
    explicit streamed_input(const input_file& file) : descriptor_(file.descriptor()) {}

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
        const std::span room(plain_.get() + kept, chunk_);
        const std::size_t added = !identified_ ? identify(room) : unpacker_ ? unpack(room) : read_into(room);
        show({plain_.get(), kept + added});
        if (added != 0) {
            chunk_ = added > chunk_ / 2 ? std::min(2 * chunk_, copy_chunk) : chunk_;
            return supply::more;
        }
        return finished_ ? supply::ended : supply::waiting;
    }

    [[nodiscard]] std::uint64_t stored_offset() const override { return bytes_read_; }
    [[nodiscard]] compression packing() const override { return packing_; }

private:
    /// Returns 0 when nothing came in time, and at the end.
    std::size_t read_into(std::span<std::uint8_t> room) {
        pollfd wanted{descriptor_, POLLIN, 0};
        // A FIFO that has had no writer yet reads as ended, but does not poll as ready.
        if (!at_end_ && ::poll(&wanted, 1, stream_wait_ms) > 0) {
            const ssize_t got = ::read(descriptor_, room.data(), room.size());
            if (got > 0) {
                bytes_read_ += got;
                return got;
            }
            if (got < 0 && errno != EAGAIN && errno != EINTR) {
                throw damaged_input(fmt::format("reading failed: {}", std::generic_category().message(errno)));
            }
            at_end_ = got == 0;
        }
        finished_ = at_end_ && !unpacker_;
        return 0;
    }

    /// Holds the first bytes back until there are enough to tell whether they are compressed.
    std::size_t identify(std::span<std::uint8_t> room) {
        const std::size_t held = packed_.size();
        packed_ = {stored_.get(), held + read_into({stored_.get() + held, magic_size - held})};
        if (packed_.size() < magic_size && !at_end_) {
            return 0;
        }
        identified_ = true;
        packing_ = compression_of(packed_);
        if (packing_ != compression::none) {
            unpacker_ = make_decompressor(packing_);
            return unpack(room);
        }
        std::memcpy(room.data(), packed_.data(), packed_.size());
        return packed_.size();
    }

    /// Reads at most once, and only when the decompressor has given all that it can.
    std::size_t unpack(std::span<std::uint8_t> room) {
        if (const std::size_t written = expand_held(room); written != 0) {
            return written;
        }
        packed_ = {stored_.get(), read_into({stored_.get(), packed_chunk})};
        if (at_end_ && !unpacker_->between_members()) {
            throw damaged_input(
                fmt::format("the {} data is cut short", packing_ == compression::gzip ? "gzip" : "zstd"));
        }
        finished_ = at_end_;
        return packed_.empty() ? 0 : expand_held(room);
    }

    std::size_t expand_held(std::span<std::uint8_t> room) {
        std::size_t written = 0;
        do {
            written = unpacker_->expand(packed_, room);
        } while (written == 0 && !packed_.empty());
        return written;
    }

    using buffer = std::unique_ptr<std::uint8_t[]>;

    int descriptor_;
    buffer plain_;
    std::size_t plain_size_ = 0;
    std::size_t chunk_ = 4096;  ///< It starts small, since every file of a rotation is opened once just for its header.
    buffer stored_ = std::make_unique_for_overwrite<std::uint8_t[]>(packed_chunk);
    std::span<const std::uint8_t> packed_;  ///< What is left in `stored_`.
    std::unique_ptr<decompressor> unpacker_;
    compression packing_ = compression::none;
    std::uint64_t bytes_read_ = 0;
    bool identified_ = false;
    bool at_end_ = false;    ///< The descriptor has no more...
    bool finished_ = false;  ///< ...and nor has the decompressor.
};

}  // namespace

std::unique_ptr<byte_input> stream_bytes(const input_file& file) {
    return std::make_unique<streamed_input>(file);
}

}  // namespace flowcensus::input
