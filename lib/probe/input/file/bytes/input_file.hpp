#pragma once

#include <sys/types.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string>

#include "base/posix/descriptor.hpp"

namespace flowcensus::input {

/// How messages call the capture at `path`.
std::string name_of(const std::string& path);

/// The size of a regular file, or nothing for "-", a FIFO or a device, which it does not open.
/// Throws std::runtime_error if `path` is missing or forbidden.
std::optional<std::uint64_t> stored_size(const std::string& path);

/// A file, or a range of its bytes that is a capture in itself.
struct file_part {
    std::string path;
    std::uint64_t begin = 0;
    std::uint64_t end = UINT64_MAX;

    [[nodiscard]] bool is_whole() const { return begin == 0 && end == UINT64_MAX; }
};

/// What reading a capture may hold on to. A frugal reader has small buffers, and a descriptor only during each read.
enum class resources : std::uint8_t { ample, frugal };

/// An open capture, where "-" is standard input. Opening a FIFO does not wait for its writer.
class input_file {
public:
    /// Throws std::runtime_error, naming the file and the cause.
    explicit input_file(file_part part, resources allowed = resources::ample);

    /// Of a stream, or of a file with ample resources.
    [[nodiscard]] int descriptor() const { return descriptor_.get(); }
    [[nodiscard]] bool is_frugal() const { return descriptor() < 0; }
    [[nodiscard]] std::uint64_t begin() const { return part_.begin; }
    /// Where it ends at this moment; 0 for a stream, or if frugal.
    [[nodiscard]] std::uint64_t size() const;

    /// Whether it is a regular file opened by name, so that read_at() works.
    [[nodiscard]] bool is_seekable() const { return seekable_; }
    /// As pread(2).
    [[nodiscard]] ssize_t read_at(std::uint64_t offset, std::span<std::uint8_t> room) const;

private:
    file_part part_;
    posix::descriptor descriptor_;
    bool seekable_ = false;
};

}  // namespace flowcensus::input
