#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "bins/flow_record.hpp"
#include "bins/held.hpp"
#include "bins/revision.hpp"

namespace flowcensus::bins {

enum class column_kind : std::uint8_t {
    address,   ///< Empty where the probe was told to leave addresses out.
    basic,     ///< Enough to tell a flow's group, and roughly how large it is.
    detail,    ///< The rest of what every release writes.
    appended,  ///< Absent from the first release's files.
};

template <typename Row>
struct column {
    std::string_view name;
    column_kind kind;
    bool (*read)(std::string_view field, Row& row);  ///< False if the column cannot hold this.
};

template <typename Row>
std::vector<column<Row>> columns_of();
template <>
std::vector<column<flow_record>> columns_of();
template <>
std::vector<column<revised_flow>> columns_of();
template <>
std::vector<column<held_record>> columns_of();

}  // namespace flowcensus::bins
