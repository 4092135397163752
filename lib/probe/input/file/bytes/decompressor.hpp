#pragma once

#include <cstdint>
#include <memory>
#include <span>

#include "probe/input/file/inspect.hpp"

namespace flowcensus::input {

inline constexpr std::size_t magic_size = 4;

/// Judges by the first magic_size bytes.
compression compression_of(std::span<const std::uint8_t> start);

/// Undoes gzip or zstd, over any number of concatenated members.
class decompressor {
public:
    decompressor() = default;
    decompressor(const decompressor&) = delete;
    decompressor& operator=(const decompressor&) = delete;
    virtual ~decompressor() = default;

    /// Takes bytes off the front of `in`, and returns how many it wrote to `out`. At corrupt data it returns what came
    /// before, and the call that has nothing more to give throws damaged_input.
    virtual std::size_t expand(std::span<const std::uint8_t>& in, std::span<std::uint8_t> out) = 0;

    /// Whether the input may end here.
    [[nodiscard]] virtual bool between_members() const = 0;
};

std::unique_ptr<decompressor> make_decompressor(compression packing);

}  // namespace flowcensus::input
