#include "analysis/distribution/histogram_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "base/text/quantity.hpp"
#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::analysis {
namespace {

using row_cells = std::vector<std::string_view>;

/// A comma comes late, as it can also be a decimal mark.
constexpr std::string_view cell_separators = ";\t|, ";
constexpr std::string_view expected_header = "give the header size,flows or bin_lo,bin_hi,flows_sum";

/// In order of preference.
constexpr auto size_headings = std::to_array<std::string_view>({"bin_lo", "size", "flow_size", "length", "packets"});
constexpr auto end_headings = std::to_array<std::string_view>({"bin_hi"});
constexpr auto last_headings = std::to_array<std::string_view>({"to"});
constexpr auto error_headings = std::to_array<std::string_view>({"theta_stderr"});
constexpr auto flows_headings =
    std::to_array<std::string_view>({"flows_sum", "flows", "count", "share", "theta", "probability", "frequency"});

/// Trimmed and unquoted, without the empty cells that a spreadsheet adds at the end.
row_cells split_row(std::string_view line, char separator) {
    row_cells cells;
    bool quoted = false;
    std::size_t start = 0;
    for (std::size_t at = 0; at <= line.size(); ++at) {
        if (at == line.size() || (line[at] == separator && !quoted)) {
            std::string_view cell = text::trim(line.substr(start, at - start));
            if (cell.size() >= 2 && (cell.front() == '"' || cell.front() == '\'') && cell.back() == cell.front()) {
                cell = text::trim(cell.substr(1, cell.size() - 2));
            }
            if (separator != ' ' || !cell.empty()) {
                cells.push_back(cell);
            }
            start = at + 1;
        } else if (line[at] == '"') {
            quoted = !quoted;
        }
    }
    while (!cells.empty() && cells.back().empty()) {
        cells.pop_back();
    }
    return cells;
}

bool looks_like_a_number(std::string_view cell) {
    return cell.find_first_of("0123456789") != std::string_view::npos &&
           cell.find_first_not_of("0123456789.,eE+-%/_") == std::string_view::npos;
}

/// 1.234 and 1,234 are a count to some readers and a fraction to others.
bool might_be_grouped(std::string_view cell) {
    const std::size_t mark = cell.find_first_not_of("0123456789");
    return mark >= 1 && mark <= 3 && cell.size() == mark + 4 && cell.front() != '0' &&
           (cell[mark] == '.' || cell[mark] == ',') && cell.find_last_not_of("0123456789") == mark;
}

/// A spreadsheet's errors, such as #N/A and #DIV/0!, also start with the sign, and must not hide their row.
bool is_comment(std::string_view line) {
    const bool like_an_error = line.size() > 1 && (line[1] == '#' || (line[1] >= 'A' && line[1] <= 'Z'));
    const std::size_t cell_end = std::min(line.find_first_of(cell_separators), line.size());
    const std::size_t next_cell = std::min(line.find_first_not_of(";\t|, \"", cell_end), line.size() - 1);
    return line.front() == '#' && !(like_an_error && line[next_cell] >= '0' && line[next_cell] <= '9');
}

std::optional<std::size_t> column_headed(const row_cells& cells, std::span<const std::string_view> headings) {
    for (const std::string_view heading : headings) {
        const auto found =
            std::ranges::find_if(cells, [heading](std::string_view cell) { return text::same_word(cell, heading); });
        if (found != cells.end()) {
            return found - cells.begin();
        }
    }
    return std::nullopt;
}

struct table_layout {
    char separator;
    std::size_t columns;
    std::size_t size;
    std::size_t flows;
    std::optional<std::size_t> end;
    std::optional<std::size_t> last;
    bool estimated = false;  ///< It is from `estimate --csv`, where noise can make a share negative.
};

/// The nearest ranges whose CCDF never rises, by pooling adjacent violators. That keeps the mean, which is the CCDF's
/// sum.
std::vector<size_range> without_negative_shares(std::vector<size_range> ranges) {
    struct plateau {
        std::size_t top;  ///< Its largest range.
        double ccdf;
        double sizes;
    };
    const auto middle = [&](std::size_t i) { return static_cast<double>(ranges[i].first + ranges[i].last) / 2; };
    std::vector<plateau> steps;  // From the largest sizes down.
    double ccdf = 0;
    for (std::size_t i = ranges.size(); i-- > 0;) {
        ccdf += std::exchange(ranges[i].weight, 0);
        plateau step{i, ccdf, middle(i) - (i == 0 ? 0 : middle(i - 1))};
        for (; !steps.empty() && steps.back().ccdf > step.ccdf; steps.pop_back()) {
            const plateau& above = steps.back();
            const double sizes = above.sizes + step.sizes;
            step = {above.top, (above.ccdf * above.sizes + step.ccdf * step.sizes) / sizes, sizes};
        }
        steps.push_back(step);
    }
    double above = 0;
    for (const plateau& step : steps) {
        ranges[step.top].weight = std::max(0.0, step.ccdf - above);
        above = std::max(above, step.ccdf);
    }
    std::erase_if(ranges, [](const size_range& range) { return range.weight == 0; });
    return ranges;
}

class histogram_reader {
public:
    explicit histogram_reader(const std::string& name) : name_(name), shown_name_(text::printable(name)) {}

    void read_line(std::string_view line) {
        ++line_number_;
        if (line.size() > max_histogram_line) {
            refuse(line_number_, fmt::format("the line is over {} bytes; {}", max_histogram_line, expected_header));
        }
        const std::size_t first = line.find_first_not_of(";\t|, \"-`");
        if (first == std::string_view::npos) {
            return;
        }
        if (!layout_ && take_header(line)) {
            return;
        }
        if (is_comment(line.substr(first)) || (!layout_ && !take_headless_start(line))) {
            return;
        }
        take_row(line);
    }

    distribution finish() {
        std::ranges::stable_sort(rows_, {}, [](const numbered_range& row) { return row.range.first; });
        std::vector<size_range> ranges;
        for (std::size_t i = 0; i < rows_.size(); ++i) {
            if (i > 0 && rows_[i].range.first <= rows_[i - 1].range.last) {
                refuse(rows_[i].line, fmt::format("size {} is also on line {}; give each size once",
                                                  rows_[i].range.first, rows_[i - 1].line));
            }
            ranges.push_back(rows_[i].range);
        }
        if (std::ranges::any_of(ranges, [](const size_range& range) { return range.weight < 0; })) {
            ranges = without_negative_shares(std::move(ranges));
        }
        if (ranges.empty()) {
            throw text::usage_error(
                fmt::format("{}: {}; {}, then a row for each size", shown_name_,
                            layout_ ? "the histogram has no flows" : "no columns of sizes and flows", expected_header));
        }
        return {std::move(ranges), name_};
    }

private:
    struct numbered_range {
        size_range range;
        std::size_t line;
    };

    [[noreturn]] void refuse(std::size_t line, std::string_view why) const {
        throw text::usage_error(fmt::format("{}:{}: {}", shown_name_, line, why));
    }

    bool take_header(std::string_view line) {
        const bool comment = line.front() == '#';
        for (const char separator : cell_separators) {
            const row_cells cells = split_row(line.substr(comment ? 1 : 0), separator);
            const auto size = column_headed(cells, size_headings);
            const auto flows = column_headed(cells, flows_headings);
            const auto end = column_headed(cells, end_headings);
            // A title such as "Flows by size" holds the same words.
            const bool prose = separator == ' ' && cells.size() > 2 && !end;
            if (size && flows && !prose) {
                layout_ = {separator,
                           cells.size(),
                           *size,
                           *flows,
                           end,
                           column_headed(cells, last_headings),
                           column_headed(cells, error_headings).has_value()};
                return true;
            }
        }
        return false;
    }

    /// False for a title.
    bool take_headless_start(std::string_view line) {
        for (const char separator : cell_separators) {
            const row_cells cells = split_row(line, separator);
            if (cells.size() < 2 || !std::ranges::all_of(cells, looks_like_a_number)) {
                continue;
            }
            if (separator != ' ' && split_row(title_, separator).size() >= cells.size()) {
                refuse(title_line_,
                       fmt::format("{} does not name the columns; {}", text::in_quotes(title_), expected_header));
            }
            if (cells.size() > 2) {
                refuse(line_number_, fmt::format("{} columns and no header; {}", cells.size(), expected_header));
            }
            layout_ = {separator, 2, 0, 1};
            return true;
        }
        title_ = line;
        title_line_ = line_number_;
        return false;
    }

    void take_row(std::string_view line) {
        const row_cells cells = split_row(line, layout_->separator);
        if (cells.size() > layout_->columns ||
            cells.size() <= std::max({layout_->size, layout_->flows, layout_->end.value_or(0)})) {
            refuse(line_number_, fmt::format("{} has {} cell(s) and the table {} columns; give a value in each, "
                                             "with the same separator on every line",
                                             text::in_quotes(line), cells.size(), layout_->columns));
        }
        const std::string place = fmt::format("{}:{}: ", shown_name_, line_number_);
        const std::string_view typed = cells[layout_->flows];
        if (might_be_grouped(typed) && (layout_->separator != ',' || typed.find(',') != std::string_view::npos)) {
            refuse(line_number_, fmt::format("flows is {}, which could be thousands or a fraction; leave out thousands "
                                             "separators, or give four decimal places",
                                             text::in_quotes(typed)));
        }
        const double flows = text::parse_number(typed, place + "flows");
        if (flows < 0 && !layout_->estimated) {
            refuse(line_number_,
                   fmt::format("flows is {}; give a count or share of 0 or more", text::in_quotes(typed)));
        }
        const std::uint64_t least = flows != 0 ? 1 : 0;
        const std::uint64_t first = text::parse_count(cells[layout_->size], place + "size", least, largest_flow);
        std::uint64_t last = first;
        if (layout_->end) {
            last = text::parse_count(cells[*layout_->end], place + "bin_hi, which is exclusive,", first + 1,
                                     largest_flow + 1) -
                   1;
        } else if (const auto column = layout_->last; column && *column < cells.size() && !cells[*column].empty()) {
            last = text::parse_count(cells[*column], place + "to", first, largest_flow);
            if (layout_->estimated && last == largest_flow && 2 * first < last && flows != 0) {
                refuse(line_number_, fmt::format("this estimate has no sizes from {} on; give one that has", first));
            }
        }
        if (flows != 0) {
            rows_.push_back({{first, last, flows}, line_number_});
        }
    }

    std::string name_;
    std::string shown_name_;
    std::size_t line_number_ = 0;
    std::string_view title_;
    std::size_t title_line_ = 0;
    std::optional<table_layout> layout_;
    std::vector<numbered_range> rows_;
};

}  // namespace

distribution parse_histogram(std::string_view content, const std::string& name) {
    histogram_reader reader(name);
    for (std::size_t start = 0; start < content.size();) {
        const std::size_t end = std::min(content.find('\n', start), content.size());
        reader.read_line(content.substr(start, end - start));
        start = end + 1;
    }
    return reader.finish();
}

distribution read_histogram_file(const std::filesystem::path& path) {
    return parse_histogram(text::read_text_file(path, max_histogram_bytes), path.string());
}

}  // namespace flowcensus::analysis
