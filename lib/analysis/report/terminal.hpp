#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

#include "analysis/pooling/measured.hpp"

/// Figures and tables for a person at a terminal.
namespace flowcensus::report {

std::string with_commas(double count);
/// Two decimals, or as many more as it takes to show a small share.
std::string as_percent(double share);
std::string as_decimal(double size);
/// In whole packets, where an error of 0.25 must not pass for none.
std::string as_whole(double size);
/// "1 bin", "2,000 bins".
std::string counted(std::uint64_t count, std::string_view noun);

class terminal_text {
public:
    using table = std::vector<std::vector<std::string>>;
    using formatter = std::string (*)(double);

    /// Without `unicode`, all that it draws is ASCII.
    explicit terminal_text(bool unicode) : unicode_(unicode) {}

    /// The half-width of the 95% interval after its sign, or nothing.
    std::string error_of(analysis::measured figure, formatter format);
    std::string with_error(analysis::measured figure, formatter format);
    /// `length` is from 0 to 1.
    [[nodiscard]] std::string bar(double length) const;

    void line(std::string_view label, const std::string& text);
    void blank_line() { out_ += '\n'; }
    /// `sides` has '<' or '>' for each column. A column with nothing in it takes no room.
    void print_table(const table& rows, std::string_view sides);

    /// All that was printed, and then what the errors mean, if there were any.
    std::string finish();

private:
    [[nodiscard]] std::string_view plus_minus() const { return unicode_ ? "±" : "+-"; }

    bool unicode_;
    bool showed_error_ = false;
    std::string out_;
};

}  // namespace flowcensus::report
