#pragma once

#include <cstdint>
#include <optional>
#include <string>

#include "base/posix/descriptor.hpp"

namespace flowcensus::input {

/// How messages call the capture at `path`.
std::string name_of(const std::string& path);

/// The size of a regular file, or nothing for "-", a FIFO or a device, which it does not open.
/// Throws std::runtime_error if `path` is missing, forbidden or a directory.
std::optional<std::uint64_t> stored_size(const std::string& path);

/// An open capture, where "-" is standard input. Opening a FIFO does not wait for its writer.
class input_file {
public:
    /// Throws std::runtime_error, naming the file and the cause.
    explicit input_file(const std::string& path);

    [[nodiscard]] int descriptor() const { return descriptor_.get(); }
    /// Its size at this moment; 0 for a stream.
    [[nodiscard]] std::uint64_t size() const;

private:
    posix::descriptor descriptor_;
};

}  // namespace flowcensus::input
