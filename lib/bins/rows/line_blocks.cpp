#include "bins/rows/line_blocks.hpp"

#include <fmt/core.h>
#include <zstd.h>

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <system_error>
#include <utility>

namespace flowcensus::bins {
namespace {

/// A block and its parsed rows stay in the cache.
constexpr std::size_t largest_block = 512U << 10U;

}  // namespace

line_blocks::line_blocks(const std::string& path) : file_(nullptr, std::fclose) {
    // This also refuses a FIFO or a device, which could block or never end.
    std::error_code error;
    const std::uintmax_t size = std::filesystem::file_size(path, error);
    if (error) {
        throw unreadable_rows(error == std::errc::not_supported ? "it is not a regular file" : error.message());
    }
    file_.reset(std::fopen(path.c_str(), "rbe"));
    if (!file_) {
        throw unreadable_rows(std::generic_category().message(errno));
    }
    std::uint32_t magic = 0;
    if (std::fread(&magic, sizeof magic, 1, file_.get()) == 1 && magic == ZSTD_MAGICNUMBER) {
        zstd_.reset(ZSTD_createDCtx(), ZSTD_freeDCtx);
        if (!zstd_) {
            throw std::bad_alloc();
        }
    }
    std::rewind(file_.get());
    block_size_ = std::min<std::uintmax_t>((zstd_ ? 8 : 1) * size + 4096, largest_block);
}

std::size_t line_blocks::read_file(char* out, std::size_t room) {
    const std::size_t got = std::fread(out, 1, room, file_.get());
    if (std::ferror(file_.get()) != 0) {
        throw unreadable_rows(std::generic_category().message(errno));
    }
    return got;
}

/// Fills `out` unless the text ends.
std::size_t line_blocks::read_text(char* out, std::size_t room) {
    if (!zstd_) {
        return read_file(out, room);
    }
    ZSTD_outBuffer plain{out, room, 0};
    while (plain.pos < room) {
        if (packed_at_ == packed_.size()) {
            packed_.resize(ZSTD_DStreamInSize());
            packed_.resize(read_file(packed_.data(), packed_.size()));
            packed_at_ = 0;
        }
        if (packed_.empty() && !in_frame_) {
            break;
        }
        ZSTD_inBuffer in{packed_.data(), packed_.size(), packed_at_};
        const std::size_t before = plain.pos;
        const std::size_t wanted = ZSTD_decompressStream(zstd_.get(), &plain, &in);
        if (ZSTD_isError(wanted) != 0) {
            throw unreadable_rows(fmt::format("damaged: zstd reports \"{}\"", ZSTD_getErrorName(wanted)));
        }
        if (packed_.empty() && plain.pos == before) {
            throw unreadable_rows("damaged: it is cut short");
        }
        packed_at_ = in.pos;
        in_frame_ = wanted != 0;
    }
    return plain.pos;
}

std::string line_blocks::next() {
    std::string block = std::exchange(part_line_, {});
    if (ended_) {
        return block;
    }
    const std::size_t kept = block.size();
    block.resize(kept + block_size_);
    const std::size_t got = read_text(block.data() + kept, block_size_);
    block.resize(kept + got);
    ended_ = got < block_size_;
    if (ended_) {
        return block.empty() || block.ends_with('\n') ? block : block + '\n';
    }
    const std::size_t last_end = block.rfind('\n');
    if (last_end == std::string::npos) {
        throw unreadable_rows("damaged: it is not lines of text");
    }
    part_line_ = block.substr(last_end + 1);
    block.resize(last_end + 1);
    return block;
}

}  // namespace flowcensus::bins
