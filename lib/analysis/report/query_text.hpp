#pragma once

#include <cstdint>
#include <string>

#include "analysis/query/answer.hpp"
#include "analysis/report/terminal.hpp"

namespace flowcensus::report {

/// How sizes in one unit are written.
struct size_formats {
    explicit size_formats(analysis::size_unit of);

    /// A row's sizes, such as 4-7 or 10 ms-30 ms.
    [[nodiscard]] std::string range(std::uint64_t from, std::uint64_t to) const;

    analysis::size_unit unit;
    terminal_text::formatter mean;
    terminal_text::formatter quantile;
    std::string suffix;  ///< " packets". Durations carry their own.
};

/// Connections, new flows a second and concurrent flows.
void print_load(terminal_text& out, const analysis::survey& found);
void print_groups(terminal_text& out, const analysis::answer& found);
void print_top_flows(terminal_text& out, const analysis::answer& found);
void print_comparison(terminal_text& out, const analysis::answer& found);

}  // namespace flowcensus::report
