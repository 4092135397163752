#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace flowcensus::input {

/// input.order: by the packets' times, or one file after another.
enum class file_order : std::uint8_t { time, given };

inline constexpr std::array<std::string_view, 2> file_order_names{"time", "given"};

}  // namespace flowcensus::input
