#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <stdexcept>

#include "probe/input/file/bytes/input_file.hpp"
#include "probe/input/file/inspect.hpp"

namespace flowcensus::input {

/// The longest packet, and the longest pcapng block that is read rather than passed over.
/// Linux's largest offloaded segment is 512 KiB.
inline constexpr std::size_t max_record = std::size_t{1} << 20U;

/// Bytes read at a time: few enough to be still in the L2 cache when they are parsed.
inline constexpr std::size_t copy_chunk = std::size_t{256} << 10U;

/// The rest of a capture cannot be read. The message gives the cause, and whoever catches it adds the file and place.
class damaged_input : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

enum class supply : std::uint8_t { more, waiting, ended };

/// A window that moves through a capture's uncompressed bytes. It has room for any one record.
class byte_input {
public:
    explicit byte_input(std::uint64_t offset) : offset_(offset) {}
    byte_input(const byte_input&) = delete;
    byte_input& operator=(const byte_input&) = delete;
    virtual ~byte_input() = default;

    [[nodiscard]] std::span<const std::uint8_t> unread() const { return unread_; }
    /// Where the unread bytes start.
    [[nodiscard]] std::uint64_t offset() const { return offset_; }

    /// The bytes stay readable until the next extend().
    void consume(std::size_t bytes) {
        unread_ = unread_.subspan(bytes);
        offset_ += bytes;
    }

    /// Adds to the unread bytes, which may move. Waits at most about 40 ms. Throws damaged_input.
    virtual supply extend() = 0;

    /// Throws damaged_input if bytes already shown were lost, which explains any nonsense found in them.
    virtual void check_intact() const {}

    /// How far into the file, as it is stored, reading has come.
    [[nodiscard]] virtual std::uint64_t stored_offset() const { return offset_; }
    [[nodiscard]] virtual compression packing() const { return compression::none; }

protected:
    void show(std::span<const std::uint8_t> bytes) { unread_ = bytes; }

private:
    std::span<const std::uint8_t> unread_;
    std::uint64_t offset_;
};

/// Whether `file` is a regular file, uncompressed and unread.
bool can_map(const input_file& file);

/// Maps `file` a window at a time, or copies it where that is quicker. It must outlive the result.
std::unique_ptr<byte_input> map_bytes(const input_file& file);

/// Reads `file` through a buffer, and decompresses it if it starts as gzip or zstd does. It must outlive the result.
std::unique_ptr<byte_input> stream_bytes(const input_file& file);

}  // namespace flowcensus::input
