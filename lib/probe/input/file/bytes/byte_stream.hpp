#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "probe/input/file/bytes/input_file.hpp"
#include "probe/input/file/inspect.hpp"

namespace flowcensus::input {

/// How long a read may wait for a stream.
inline constexpr int stream_wait_ms = 40;

struct stream_status {
    std::uint64_t stored_offset = 0;  ///< How far into the file, as it is stored, reading has come.
    compression packing = compression::none;
    bool finished = false;
};

/// A capture's uncompressed bytes, in order.
class byte_stream {
public:
    byte_stream() = default;
    byte_stream(const byte_stream&) = delete;
    byte_stream& operator=(const byte_stream&) = delete;
    virtual ~byte_stream() = default;

    /// Returns how many bytes it put in `room`: none if nothing came in time, and at the end. Throws damaged_input.
    virtual std::size_t read(std::span<std::uint8_t> room) = 0;

    [[nodiscard]] const stream_status& status() const { return status_; }

protected:
    stream_status status_;
};

/// Decompresses `file`, up to `chunk` stored bytes at a time, if it starts as gzip or zstd does. It must outlive the
/// result.
std::unique_ptr<byte_stream> unpack(const input_file& file, std::size_t chunk);

/// The rest of `inner`, which a thread of its own reads a few megabytes ahead.
std::unique_ptr<byte_stream> read_ahead(std::unique_ptr<byte_stream> inner);

}  // namespace flowcensus::input
