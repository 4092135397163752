#include "probe/input/file/bytes/decompressor.hpp"

#include <fmt/core.h>
#include <isa-l/igzip_lib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <cstring>
#include <new>

#include "probe/input/file/bytes/byte_input.hpp"

namespace flowcensus::input {
namespace {

class gzip_decompressor final : public decompressor {
public:
    gzip_decompressor() { start_member(); }

    std::size_t expand(std::span<const std::uint8_t>& in, std::span<std::uint8_t> out) override {
        // Tapes and some archivers pad the last member with zeros.
        while (between_ && !in.empty() && in.front() == 0) {
            in = in.subspan(1);
        }
        if (between_ && in.empty()) {
            return 0;
        }
        std::size_t written = 0;
        if (status_ >= 0) {
            state_.next_in = const_cast<std::uint8_t*>(in.data());  // ISA-L only reads it.
            state_.avail_in = static_cast<std::uint32_t>(in.size());
            state_.next_out = out.data();
            state_.avail_out = static_cast<std::uint32_t>(out.size());
            inflate();
            // At corrupt data ISA-L can step back past the start of what it was given.
            in = in.last(std::min<std::size_t>(state_.avail_in, in.size()));
            written = out.size() - std::min<std::size_t>(state_.avail_out, out.size());
        }
        if (status_ < 0 && written == 0) {
            throw damaged_input(fmt::format("the gzip data is corrupt ({})", cause()));
        }
        between_ = status_ >= 0 && state_.block_state == ISAL_BLOCK_FINISH;
        if (between_) {
            start_member();
        }
        return written;
    }

    [[nodiscard]] bool between_members() const override { return between_; }

private:
    void start_member() {
        isal_inflate_init(&state_);
        state_.crc_flag = ISAL_GZIP_NO_HDR_VER;
        isal_gzip_header_init(&header_);
        in_header_ = true;
    }

    /// isal_inflate() can read the header too, but loses its place in one that arrives in pieces.
    void inflate() {
        if (in_header_) {
            status_ = isal_read_gzip_header(&state_, &header_);
            in_header_ = status_ != ISAL_DECOMP_OK;
        }
        if (!in_header_) {
            status_ = isal_inflate(&state_);
        }
    }

    [[nodiscard]] const char* cause() const {
        return in_header_                           ? "a member has no valid header"
               : status_ == ISAL_INCORRECT_CHECKSUM ? "a checksum is wrong"
                                                    : "a block cannot be decoded";
    }

    inflate_state state_{};
    isal_gzip_header header_{};
    int status_ = ISAL_DECOMP_OK;  ///< Negative for good, once the data has proved corrupt.
    bool in_header_ = true;
    bool between_ = false;
};

class zstd_decompressor final : public decompressor {
public:
    zstd_decompressor() : stream_(ZSTD_createDStream()) {
        if (stream_ == nullptr) {
            throw std::bad_alloc();
        }
    }
    ~zstd_decompressor() override { ZSTD_freeDStream(stream_); }

    std::size_t expand(std::span<const std::uint8_t>& in, std::span<std::uint8_t> out) override {
        if (between_ && in.empty()) {
            return 0;
        }
        // A call that fails does not say what it wrote, so each gets one block at most: the amount that zstd asks for.
        ZSTD_inBuffer from{in.data(), flushing_ ? 0 : std::min(in.size(), wanted_), 0};
        ZSTD_outBuffer to{out.data(), out.size(), 0};
        const std::size_t status = ZSTD_decompressStream(stream_, &to, &from);
        if (ZSTD_getErrorCode(status) == ZSTD_error_frameParameter_windowTooLarge) {
            throw damaged_input("the zstd window is over 128 MiB; pipe \"zstd -dc --long=31\" into --pcap -");
        }
        if (ZSTD_isError(status) != 0) {
            throw damaged_input(fmt::format("the zstd data is corrupt ({})", ZSTD_getErrorName(status)));
        }
        in = in.subspan(from.pos);
        between_ = status == 0;
        flushing_ = !between_ && to.pos == to.size;
        // The request includes the next block's header, which may be the corrupt part.
        constexpr std::size_t block_header = 3;
        wanted_ = status > block_header ? status - block_header : 1;
        return to.pos;
    }

    [[nodiscard]] bool between_members() const override { return between_; }

private:
    ZSTD_DStream* stream_;
    std::size_t wanted_ = 1;
    bool flushing_ = false;
    bool between_ = false;
};

}  // namespace

compression compression_of(std::span<const std::uint8_t> start) {
    if (start.size() < magic_size) {
        return compression::none;
    }
    std::uint32_t magic = 0;
    std::memcpy(&magic, start.data(), sizeof magic);
    if ((magic & 0xffffffU) == 0x088b1f) {
        return compression::gzip;
    }
    const bool skippable = (magic & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START;  // As pzstd begins.
    return magic == ZSTD_MAGICNUMBER || skippable ? compression::zstd : compression::none;
}

std::unique_ptr<decompressor> make_decompressor(compression packing) {
    if (packing == compression::gzip) {
        return std::make_unique<gzip_decompressor>();
    }
    return std::make_unique<zstd_decompressor>();
}

}  // namespace flowcensus::input
