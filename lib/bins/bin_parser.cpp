#include <fmt/core.h>
#include <simdjson.h>

#include <cmath>

#include "base/text/words.hpp"
#include "bins/bin_json.hpp"

namespace flowcensus::bins {
namespace {

namespace dom = simdjson::dom;

// Bounds far beyond any link. They keep sums of counts, times and weights from overflowing.
constexpr std::uint64_t most_bin_flows = 1ULL << 40U;
constexpr std::uint64_t most_events = 1ULL << 56U;
constexpr std::int64_t farthest_second = 1LL << 48U;
constexpr std::size_t longest_string = 1024;
constexpr std::size_t most_other_rows = 64;

[[noreturn]] void reject(std::string_view why) {
    throw unreadable_bin(fmt::format("damaged: {}", why));
}

/// One JSON object of a summary. A field with a fallback may be missing; unknown fields are passed over.
class json_section {
public:
    json_section(dom::element node, std::string_view name) : name_(name) {
        if (node.get(object_) != simdjson::SUCCESS) {
            reject(fmt::format("{} is not a JSON object", name.empty() ? "it" : name));
        }
    }

    [[nodiscard]] bool has(std::string_view key) const { return object_[key].error() == simdjson::SUCCESS; }

    template <typename Value>
    [[nodiscard]] Value get(std::string_view key, std::optional<Value> fallback = std::nullopt) const {
        Value value{};
        const simdjson::error_code error = object_[key].get(value);
        if (error == simdjson::NO_SUCH_FIELD && fallback) {
            return *fallback;
        }
        if (error != simdjson::SUCCESS) {
            reject_field(key, error == simdjson::NO_SUCH_FIELD ? "is missing" : "has the wrong type");
        }
        return value;
    }

    template <typename Number>
    [[nodiscard]] Number within(std::string_view key, Number least, Number most,
                                std::optional<Number> fallback = std::nullopt) const {
        const auto value = get<Number>(key, fallback);
        if (value < least || value > most) {
            reject_field(key, fmt::format("is {}, which is out of range", value));
        }
        return value;
    }

    [[nodiscard]] std::uint64_t count(std::string_view key) const {
        return within<std::uint64_t>(key, 0, most_events, 0);
    }

    [[nodiscard]] std::string text(std::string_view key) const {
        return std::string(get<std::string_view>(key).substr(0, longest_string));
    }

    [[nodiscard]] json_section section(std::string_view key) const { return {get<dom::element>(key), key}; }

private:
    [[noreturn]] void reject_field(std::string_view key, std::string_view why) const {
        reject(fmt::format("{}{}{} {}", name_, name_.empty() ? "" : ".", key, why));
    }

    dom::object object_;
    std::string_view name_;
};

void parse_sampling(const json_section& in, bin_header& header) {
    const std::string name = in.text("method");
    const auto method = method_named(name);
    if (!method) {
        throw unreadable_bin(fmt::format("its sampling method, {}, is unknown: it is damaged, or from a newer release",
                                         text::in_quotes(name)));
    }
    header.method = *method;
    header.rates.p_f = in.within<double>("p_f", least_rate, 1);
    header.rates.p_p = in.within<double>("p_p", least_rate, 1);
    header.rates.audit = in.within<double>("audit", 0, 1, 0);
    header.configured_p_f = in.within<double>("configured_p_f", 0, 1, header.rates.p_f);
    header.inference = in.text("inference");
    header.prefilter = in.get<bool>("prefilter", true);
}

bin_header parse_header(const json_section& in) {
    bin_header header;
    header.probe = in.text("probe");
    header.run = in.text("run");
    header.sequence = in.get<std::uint64_t>("sequence");
    header.start = in.within<std::int64_t>("start", -farthest_second, farthest_second);
    header.seconds = in.within<std::int64_t>("seconds", 0, farthest_second);
    header.covered = in.within<double>("covered", 0, farthest_second, 0);
    header.follow = static_cast<std::uint32_t>(in.within<std::uint64_t>("follow", 0, UINT32_MAX, 0));
    header.partial = in.get<bool>("partial", false);
    header.live = in.get<bool>("live", false);
    parse_sampling(in.section("sampling"), header);
    const json_section counts = in.section("counters");
    for (const counter_field& field : counter_fields) {
        header.counters.*field.member = counts.count(field.name);
    }
    const json_section memory = in.section("memory");
    header.memory = {memory.count("sram_accesses"), memory.count("dram_accesses"), memory.get<double>("utilisation")};
    if (in.has("other")) {
        for (const dom::element row : in.get<dom::array>("other")) {
            const json_section kind(row, "other");
            if (header.other.size() < most_other_rows) {
                header.other.push_back({kind.text("what"), kind.count("packets")});
            }
        }
    }
    return header;
}

/// Passes each row of a table to `take`, which says whether it is possible. The last column counts flows, and their
/// total is returned.
template <std::size_t Columns, typename Take>
std::uint64_t parse_table(const json_section& in, std::string_view name, Take take) {
    std::uint64_t total = 0;
    std::size_t number = 0;
    for (const dom::element node : in.get<dom::array>(name)) {
        ++number;
        dom::array cells;
        std::array<std::uint64_t, Columns> row{};
        bool sound = node.get(cells) == simdjson::SUCCESS && cells.size() == Columns;
        if (sound) {
            auto* next = row.data();
            for (const dom::element cell : cells) {
                sound = cell.get(*next++) == simdjson::SUCCESS && sound;
            }
        }
        if (!sound || row.back() == 0 || row.back() > most_bin_flows - total || !take(row)) {
            reject(fmt::format("row {} of histogram.{} is impossible", number, name));
        }
        total += row.back();
    }
    return total;
}

histogram_rows parse_histogram(const json_section& in, std::uint64_t flows) {
    histogram_rows rows;
    const auto is_size = [](std::uint64_t value) { return value >= 1 && value <= UINT32_MAX; };
    const auto narrow = [](std::uint64_t value) { return static_cast<std::uint32_t>(value); };
    const std::uint64_t sized = parse_table<4>(in, "sizes", [&](const auto& row) {
        rows.sizes.push_back({narrow(row[0]), narrow(row[1]), row[2] != 0, row[3]});
        return is_size(row[0]) && row[1] <= UINT32_MAX && row[2] <= 1;
    });
    const std::uint64_t audited = parse_table<5>(in, "audit", [&](const auto& row) {
        rows.audit.push_back({narrow(row[0]), narrow(row[1]), narrow(row[2]), row[3] != 0, row[4]});
        return is_size(row[0]) && row[1] <= UINT32_MAX && is_size(row[2]) && row[3] <= 1;
    });
    const std::uint64_t weighed = parse_table<3>(in, "bytes", [&](const auto& row) {
        rows.bytes.push_back({row[2], row[0], row[1]});
        return row[1] <= row[0] && row[0] / row[2] <= most_flow_bytes;
    });
    const auto take_span = [&](const auto& row) {
        rows.spans.push_back({narrow(row[0]), narrow(row[1]), row[2], row[3]});
        return row[0] <= span_row::longest && row[1] <= std::min<std::uint64_t>(row[0], span_row::most_sampled) &&
               row[2] <= row[3];
    };
    const std::uint64_t spanned = in.has("spans") ? parse_table<4>(in, "spans", take_span) : 0;
    const json_section ends = in.section("ends");
    std::uint64_t ended = 0;
    for (std::size_t end = 0; end < end_keys.size(); ++end) {
        rows.ends[end] = ends.count(end_keys[end]);
        ended += rows.ends[end];
    }
    if (sized != flows || weighed != flows || ended != flows || audited > flows || spanned > flows) {
        reject(fmt::format("its histogram does not add up to its {} flows", flows));
    }
    return rows;
}

}  // namespace

bin_summary parse_summary(std::string_view json) {
    if (json.starts_with("\xEF\xBB\xBF")) {
        json.remove_prefix(3);
    }
    // Kept, since allocating its buffers costs as much as parsing a bin.
    thread_local dom::parser parser;
    dom::element root;
    if (const auto error = parser.parse(json.empty() ? "" : json.data(), json.size()).get(root)) {
        if (error == simdjson::MEMALLOC) {
            throw unreadable_bin("there is too little memory to read it");
        }
        reject(error == simdjson::EMPTY ? "the file is empty" : "it is cut short, or is not JSON");
    }
    const json_section in(root, "");
    const auto format = in.within<std::uint64_t>("format", 1, UINT64_MAX);
    if (format > bin_format) {
        throw unreadable_bin(fmt::format(
            "it is in format {}, which is newer than this release's {}; upgrade flowcensus", format, bin_format));
    }
    bin_header header = parse_header(in);
    histogram sizes(parse_histogram(in.section("histogram"), header.counters.flows));
    return {std::move(header), std::move(sizes)};
}

}  // namespace flowcensus::bins
