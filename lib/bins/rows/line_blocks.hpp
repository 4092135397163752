#pragma once

#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <vector>

struct ZSTD_DCtx_s;

namespace flowcensus::bins {

/// Why a file of rows cannot be used, without its name.
struct unreadable_rows : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// A text file, plain or zstd, as blocks of whole lines. Its functions throw unreadable_rows.
class line_blocks {
public:
    explicit line_blocks(const std::string& path);

    /// The next lines, each ending in a newline; empty at the end.
    std::string next();
    [[nodiscard]] bool ended() const { return ended_; }

private:
    std::size_t read_file(char* out, std::size_t room);
    std::size_t read_text(char* out, std::size_t room);

    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
    std::shared_ptr<ZSTD_DCtx_s> zstd_;  ///< Null for a plain file.
    std::vector<char> packed_;
    std::size_t packed_at_ = 0;
    bool in_frame_ = false;
    std::size_t block_size_;
    std::string part_line_;
    bool ended_ = false;
};

}  // namespace flowcensus::bins
