#include "bins/rows/row_reader.hpp"

#include <emmintrin.h>
#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <deque>
#include <filesystem>
#include <future>
#include <thread>
#include <vector>

#include "base/text/words.hpp"
#include "bins/rows/columns.hpp"
#include "bins/storage/bin_name.hpp"

namespace flowcensus::bins {
namespace {

constexpr std::string_view no_addresses = "it holds no addresses, as the probe was set to leave them out";

/// Finds the commas and newlines of a block, 64 bytes at a time: a loop over each field's characters would end in a
/// mispredicted branch.
class field_ends {
public:
    static constexpr std::size_t stride = 64;

    /// `text` can be read for `stride` bytes past the last newline.
    explicit field_ends(const char* text) : at_(text), ends_(ends_at(text)) {}

    const char* next() {
        while (ends_ == 0) {
            ends_ = ends_at(at_ += stride);
        }
        const char* end = at_ + std::countr_zero(ends_);
        ends_ &= ends_ - 1;
        return end;
    }

private:
    static std::uint64_t ends_at(const char* text) {
        std::uint64_t found = 0;
        for (std::size_t i = 0; i < stride; i += sizeof(__m128i)) {
            const __m128i some = _mm_loadu_si128(reinterpret_cast<const __m128i*>(text + i));
            const __m128i ends =
                _mm_or_si128(_mm_cmpeq_epi8(some, _mm_set1_epi8(',')), _mm_cmpeq_epi8(some, _mm_set1_epi8('\n')));
            found |= static_cast<std::uint64_t>(_mm_movemask_epi8(ends)) << i;
        }
        return found;
    }

    const char* at_;
    std::uint64_t ends_;
};

/// Without the spaces, quotes and carriage return that another program may have put around it.
std::string_view bare_field(std::string_view field) {
    field = text::trim(field);
    return field.size() >= 2 && field.starts_with('"') && field.ends_with('"') ? field.substr(1, field.size() - 2)
                                                                               : field;
}

template <typename Row>
struct parsed_block {
    std::vector<Row> rows;
    std::string fault;  ///< In the row after those.
};

template <typename Row>
class row_parser {
public:
    row_parser(std::string_view header, wanted_columns wanted) {
        header.remove_prefix(header.starts_with("\xEF\xBB\xBF") ? 3 : 0);
        std::vector<std::string> names;
        for (std::size_t at = 0; at <= header.size();) {
            const std::size_t end = std::min(header.find(',', at), header.size());
            names.push_back(text::lower(bare_field(header.substr(at, end - at))));
            at = end + 1;
        }
        columns_.resize(names.size());
        for (const column<Row>& known : columns_of<Row>()) {
            const auto copies = std::ranges::count(names, known.name);
            if (copies > 1 || (copies == 0 && known.kind != column_kind::appended)) {
                throw unreadable_rows(fmt::format(
                    "damaged: its first line has {} column {}; it should be UTF-8 with commas, as the probe wrote it",
                    copies == 0 ? "no" : "more than one", text::in_quotes(known.name)));
            }
            first_release_ = first_release_ || copies == 0;
            if (copies == 1 &&
                (known.kind == column_kind::address ? wanted.addresses
                                                    : known.kind != column_kind::detail || wanted.details)) {
                columns_[std::ranges::find(names, known.name) - names.begin()] = known;
            }
        }
    }

    [[nodiscard]] bool first_release() const { return first_release_; }

    /// `lines` are whole.
    [[nodiscard]] parsed_block<Row> parse(std::string lines) const {
        parsed_block<Row> out;
        const std::size_t length = lines.size();
        out.rows.reserve(length / (4 * columns_.size()));
        lines.resize(length + field_ends::stride);
        field_ends ends(lines.data());
        for (const char* at = lines.data(); at < lines.data() + length && out.fault.empty();) {
            const char* line = at;
            Row& row = out.rows.emplace_back();
            std::size_t fields = 0;
            for (const char* end = nullptr; end == nullptr || *end != '\n'; at = end + 1, ++fields) {
                end = ends.next();
                const column<Row>* in = fields < columns_.size() ? &columns_[fields] : nullptr;
                if (in != nullptr && in->read != nullptr && !in->read({at, end}, row)) [[unlikely]] {
                    read_again(*in, {at, end}, row, out.fault);
                }
            }
            if (fields != columns_.size() || !out.fault.empty()) [[unlikely]] {
                out.rows.pop_back();
                out.fault = fault_of({line, at}, fields, out.fault);
            }
        }
        return out;
    }

private:
    static void read_again(const column<Row>& in, std::string_view field, Row& row, std::string& fault) {
        field = bare_field(field);
        if (!in.read(field, row) && fault.empty()) {
            fault = field.empty() && in.kind == column_kind::address
                        ? std::string(no_addresses)
                        : fmt::format("has {} for {}", text::in_quotes(field), in.name);
        }
    }

    /// None for a blank line.
    [[nodiscard]] std::string fault_of(std::string_view line, std::size_t fields, const std::string& of_field) const {
        if (line.find_first_not_of(", \t\r\n\x1a") == std::string_view::npos) {
            return "";
        }
        return fields == columns_.size() ? of_field : fmt::format("has {} fields, not {}", fields, columns_.size());
    }

    std::vector<column<Row>> columns_;  ///< In the file's order. One that is passed over has no reader.
    bool first_release_ = false;
};

}  // namespace

std::string row_file_path(const std::string& summary, row_file file) {
    std::string path = summary.substr(0, summary.rfind(summary_suffix)).append(traits_of(file).suffix);
    std::error_code ignored;
    if (!std::filesystem::exists(path, ignored) && std::filesystem::exists(path + std::string(zstd_suffix), ignored)) {
        path += zstd_suffix;
    }
    return path;
}

template <typename Row>
rows_read read_rows(const std::string& path, wanted_columns wanted, const std::function<void(std::span<Row>)>& use) {
    line_blocks file(path);
    std::string lines = file.next();
    if (lines.empty()) {
        throw unreadable_rows("damaged: it is empty");
    }
    const row_parser<Row> parser(std::string_view(lines).substr(0, lines.find('\n')), wanted);
    lines.erase(0, lines.find('\n') + 1);

    rows_read read{.first_release = parser.first_release()};
    std::deque<std::future<parsed_block<Row>>> parsing;
    const auto collect = [&](std::size_t left_running) {
        for (; parsing.size() > left_running; parsing.pop_front()) {
            parsed_block<Row> block = parsing.front().get();
            read.rows += block.rows.size();
            if (!block.fault.empty()) {
                throw unreadable_rows(block.fault == no_addresses
                                          ? block.fault
                                          : fmt::format("damaged: row {} {}", read.rows + 1, block.fault));
            }
            use(block.rows);
        }
    };
    static const std::size_t threads = std::clamp(std::thread::hardware_concurrency(), 2U, 4U);
    for (bool more = true; more; lines = file.next()) {
        more = !file.ended();
        // A small file is not worth a thread. Where a limit forbids one, the work is done when it is collected.
        const auto policy = more ? std::launch::async | std::launch::deferred : std::launch::deferred;
        parsing.push_back(std::async(policy, &row_parser<Row>::parse, &parser, std::move(lines)));
        collect(more ? threads : 0);
    }
    return read;
}

template rows_read read_rows(const std::string&, wanted_columns, const std::function<void(std::span<flow_record>)>&);
template rows_read read_rows(const std::string&, wanted_columns, const std::function<void(std::span<revised_flow>)>&);
template rows_read read_rows(const std::string&, wanted_columns, const std::function<void(std::span<held_record>)>&);

}  // namespace flowcensus::bins
