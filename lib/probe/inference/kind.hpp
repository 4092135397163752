#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace flowcensus::inference {

enum class kind : std::uint8_t { model, paper, unit };

/// In the order of `kind`.
inline constexpr std::array<std::string_view, 3> kind_names{"model", "paper", "unit"};

}  // namespace flowcensus::inference
