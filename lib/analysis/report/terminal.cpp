#include "analysis/report/terminal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace flowcensus::report {
namespace {

/// Columns, not bytes.
std::size_t width_on_screen(std::string_view text) {
    return std::count_if(text.begin(), text.end(), [](char byte) { return (byte & 0xC0) != 0x80; });
}

}  // namespace

std::string with_commas(double count) {
    std::string digits = fmt::format("{:.0f}", std::abs(count));
    for (std::size_t at = digits.size(); at > 3; at -= 3) {
        digits.insert(at - 3, 1, ',');
    }
    return fmt::format("{}{}", count <= -0.5 ? "-" : "", digits);
}

std::string as_percent(double share) {
    const double percent = 100 * share;
    if (std::abs(percent) < 1e-9) {
        return "0%";
    }
    const int decimals = std::clamp(1 - static_cast<int>(std::floor(std::log10(std::abs(percent)))), 2, 7);
    return fmt::format("{:.{}f}%", percent, decimals);
}

std::string as_decimal(double size) {
    return std::abs(size) >= 1000 ? with_commas(size) : fmt::format("{:.2f}", size);
}

std::string as_whole(double size) {
    return size < 10 && size != std::floor(size) ? fmt::format("{:.1f}", size) : with_commas(size);
}

std::string counted(std::uint64_t count, std::string_view noun) {
    return fmt::format("{} {}{}", with_commas(static_cast<double>(count)), noun, count == 1 ? "" : "s");
}

std::string terminal_text::error_of(analysis::measured figure, formatter format) {
    const bool shown = figure.error > 0 && std::isfinite(figure.error);
    showed_error_ = showed_error_ || shown;
    return shown ? fmt::format("{} {}", plus_minus(), format(analysis::z_95 * figure.error)) : "";
}

std::string terminal_text::with_error(analysis::measured figure, formatter format) {
    if (!std::isfinite(figure.value)) {
        return "unknown";
    }
    const std::string error = error_of(figure, format);
    return format(figure.value) + (error.empty() ? "" : " " + error);
}

void terminal_text::line(std::string_view label, const std::string& text) {
    out_ += fmt::format("{:<11}{}\n", label, text);
}

void terminal_text::print_table(const table& rows, std::string_view sides) {
    std::vector<std::size_t> widths(sides.size());
    for (const auto& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) {
            widths[i] = std::max(widths[i], width_on_screen(row[i]));
        }
    }
    out_ += '\n';
    for (const auto& row : rows) {
        for (std::size_t i = 0; i < row.size(); ++i) {
            const std::string padding(widths[i] - width_on_screen(row[i]), ' ');
            if (widths[i] != 0) {
                out_ += sides[i] == '>' ? fmt::format("{}{}{}", i == 0 ? "" : "  ", padding, row[i])
                                        : fmt::format(" {}{}", row[i], padding);
            }
        }
        out_.resize(out_.find_last_not_of(' ') + 1);
        out_ += '\n';
    }
}

std::string terminal_text::bar(double length) const {
    constexpr std::array<std::string_view, 8> eighths{"", "▏", "▎", "▍", "▌", "▋", "▊", "▉"};
    constexpr double columns = 20;
    const auto steps = static_cast<std::size_t>(std::lround(std::clamp(length, 0.0, 1.0) * columns * 8));
    if (!unicode_) {
        return fmt::format(" {:#<{}}", "", (steps + 4) / 8);
    }
    std::string drawn = " ";
    for (std::size_t i = 0; i < steps / 8; ++i) {
        drawn += "█";
    }
    return drawn += eighths[steps % 8];
}

std::string terminal_text::finish() {
    if (showed_error_) {
        out_ += fmt::format("\n{} gives a 95% interval.\n", plus_minus());
    }
    return std::move(out_);
}

}  // namespace flowcensus::report
