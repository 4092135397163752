#include "probe/input/file/bytes/decompressor.hpp"

#define ZLIB_CONST
#include <fmt/core.h>
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <cstring>
#include <new>

#include "probe/input/file/bytes/byte_input.hpp"

namespace flowcensus::input {
namespace {

class gzip_decompressor final : public decompressor {
public:
    gzip_decompressor() {
        constexpr int gzip_wrapper = 16;
        if (inflateInit2(&stream_, MAX_WBITS + gzip_wrapper) != Z_OK) {
            throw std::bad_alloc();
        }
    }
    ~gzip_decompressor() override { inflateEnd(&stream_); }

    std::size_t expand(std::span<const std::uint8_t>& in, std::span<std::uint8_t> out) override {
        // Tapes and some archivers pad the last member with zeros.
        while (between_ && !in.empty() && in.front() == 0) {
            in = in.subspan(1);
        }
        if (between_ && in.empty()) {
            return 0;
        }
        stream_.next_in = in.data();
        stream_.avail_in = static_cast<uInt>(in.size());
        stream_.next_out = out.data();
        stream_.avail_out = static_cast<uInt>(out.size());
        const int status = inflate(&stream_, Z_NO_FLUSH);
        in = in.last(stream_.avail_in);
        const std::size_t written = out.size() - stream_.avail_out;
        between_ = status == Z_STREAM_END;
        if (between_) {
            inflateReset(&stream_);
        } else if (status != Z_OK && status != Z_BUF_ERROR && written == 0) {  // zlib repeats an error once met.
            throw damaged_input(
                fmt::format("the gzip data is corrupt ({})", stream_.msg != nullptr ? stream_.msg : zError(status)));
        }
        return written;
    }

    [[nodiscard]] bool between_members() const override { return between_; }

private:
    z_stream stream_{};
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
