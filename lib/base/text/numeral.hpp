#pragma once

#include <cstdint>
#include <string>
#include <string_view>

namespace flowcensus::text {

/// The digits at the front of a quantity, with whatever separators the writer's country uses.
struct numeral {
    enum class reading : std::uint8_t { clear, ambiguous, none };

    reading read = reading::none;
    long double value = 0;  ///< Its 64-bit mantissa holds every count exactly.
    std::string plain;      ///< As C writes it. Where the comma is ambiguous, it is read as a decimal mark.
    /// Written like 1.000: a decimal here, but a thousand in much of Europe, which matters where a count is wanted.
    bool point_may_group = false;
    std::string_view rest;  ///< What follows it, trimmed.
};

numeral read_numeral(std::string_view typed);

}  // namespace flowcensus::text
