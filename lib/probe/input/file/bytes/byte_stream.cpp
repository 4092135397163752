#include "probe/input/file/bytes/byte_stream.hpp"

#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <system_error>

#include "probe/input/file/bytes/byte_input.hpp"
#include "probe/input/file/bytes/decompressor.hpp"

namespace flowcensus::input {
namespace {

class unpacked_stream final : public byte_stream {
public:
    unpacked_stream(const input_file& file, std::size_t chunk) : file_(file), chunk_(chunk) {
        status_.stored_offset = file.begin();
    }

    std::size_t read(std::span<std::uint8_t> room) override {
        return !identified_ ? identify(room) : unpacker_ ? expand(room) : read_stored(room);
    }

private:
    /// As read(2), with EAGAIN if nothing came in time.
    [[nodiscard]] ssize_t read_some(std::span<std::uint8_t> room) const {
        if (file_.is_seekable()) {
            return file_.read_at(status_.stored_offset, room);
        }
        // A FIFO that has had no writer yet reads as ended, but does not poll as ready.
        if (pollfd wanted{file_.descriptor(), POLLIN, 0}; ::poll(&wanted, 1, stream_wait_ms) > 0) {
            return ::read(file_.descriptor(), room.data(), room.size());
        }
        errno = EAGAIN;
        return -1;
    }

    std::size_t read_stored(std::span<std::uint8_t> room) {
        const ssize_t got = at_end_ ? 0 : read_some(room);
        if (got > 0) {
            status_.stored_offset += got;
            return got;
        }
        if (got < 0 && errno != EAGAIN && errno != EINTR) {
            throw damaged_input(fmt::format("reading failed: {}", std::generic_category().message(errno)));
        }
        at_end_ = got == 0;
        status_.finished = at_end_ && !unpacker_;
        return 0;
    }

    /// Holds the first bytes back until there are enough to tell whether they are compressed.
    std::size_t identify(std::span<std::uint8_t> room) {
        const std::size_t held = packed_.size();
        packed_ = {stored_.get(), held + read_stored({stored_.get() + held, magic_size - held})};
        if (packed_.size() < magic_size && !at_end_) {
            return 0;
        }
        identified_ = true;
        status_.packing = compression_of(packed_);
        if (status_.packing != compression::none) {
            unpacker_ = make_decompressor(status_.packing);
            return expand(room);
        }
        std::memcpy(room.data(), packed_.data(), packed_.size());
        return packed_.size();
    }

    /// Reads at most once, and only when the decompressor has given all that it can.
    std::size_t expand(std::span<std::uint8_t> room) {
        if (const std::size_t written = expand_held(room); written != 0) {
            return written;
        }
        packed_ = {stored_.get(), read_stored({stored_.get(), chunk_})};
        if (at_end_ && !unpacker_->between_members()) {
            throw damaged_input(
                fmt::format("the {} data is cut short", status_.packing == compression::gzip ? "gzip" : "zstd"));
        }
        status_.finished = at_end_;
        return packed_.empty() ? 0 : expand_held(room);
    }

    std::size_t expand_held(std::span<std::uint8_t> room) {
        std::size_t written = 0;
        do {
            written = unpacker_->expand(packed_, room);
        } while (written == 0 && !packed_.empty());
        return written;
    }

    const input_file& file_;
    std::size_t chunk_;
    std::unique_ptr<std::uint8_t[]> stored_ = std::make_unique_for_overwrite<std::uint8_t[]>(chunk_);
    std::span<const std::uint8_t> packed_;  ///< What is left in `stored_`.
    std::unique_ptr<decompressor> unpacker_;
    bool identified_ = false;
    bool at_end_ = false;  ///< The file has no more, though the decompressor may.
};

}  // namespace

std::unique_ptr<byte_stream> unpack(const input_file& file, std::size_t chunk) {
    return std::make_unique<unpacked_stream>(file, chunk);
}

}  // namespace flowcensus::input
