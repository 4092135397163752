#include "bins/rows/columns.hpp"

#include <arpa/inet.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <limits>

#include "bins/json/bin_json.hpp"

namespace flowcensus::bins {
namespace {

/// Several times as quick as std::from_chars, as 18 digits cannot overflow.
template <typename Number>
bool read_whole(std::string_view field, Number& out, std::uint64_t most = std::numeric_limits<Number>::max()) {
    std::uint64_t value = 0;
    bool digits = !field.empty() && field.size() <= 18;
    for (const char character : field) {
        const auto digit = static_cast<std::uint8_t>(character - '0');
        digits &= digit <= 9;
        value = 10 * value + digit;
    }
    const bool sound = digits && value <= most;
    out = static_cast<Number>(sound ? value : 0);
    return sound;
}

template <typename Number>
bool read_any(std::string_view field, Number& out) {
    const auto [end, error] = std::from_chars(field.data(), field.data() + field.size(), out);
    return error == std::errc{} && end == field.data() + field.size();
}

bool read_rate(std::string_view field, double& out) {
    return read_any(field, out) && out >= 1e-20 && out <= 1;
}

/// A spreadsheet drops zeros from the end of the fraction.
bool read_time(std::string_view field, microtime& out) {
    constexpr std::array<microtime, 7> scale{0, 100'000, 10'000, 1000, 100, 10, 1};
    const bool whole_fraction = field.size() > 7 && field[field.size() - 7] == '.';
    const std::size_t point = whole_fraction ? field.size() - 7 : std::min(field.find('.'), field.size());
    const std::string_view fraction = field.substr(std::min(point + 1, field.size()));
    microtime micros = 0;
    if (!read_whole(field.substr(0, point), out, 1ULL << 40U) || fraction.size() > 6 ||
        !(fraction.empty() || read_whole(fraction, micros))) {
        return false;
    }
    out = out * micros_per_second + micros * scale[fraction.size()];
    return true;
}

bool read_port(std::string_view field, std::uint16_t& big_endian) {
    const bool sound = read_whole(field, big_endian);
    big_endian = __builtin_bswap16(big_endian);
    return sound;
}

bool read_ipv4(std::string_view field, std::array<std::uint8_t, 16>& address) {
    std::size_t octet = 0;
    unsigned value = 0;
    bool begun = false;
    for (const char character : field) {
        if (character == '.' && begun && octet < 3) {
            address[octet++] = static_cast<std::uint8_t>(value);
            value = 0;
            begun = false;
        } else if (value = 10 * value + (character - '0'); character >= '0' && character <= '9' && value <= 255) {
            begun = true;
        } else {
            return false;
        }
    }
    address[3] = static_cast<std::uint8_t>(value);
    return begun && octet == 3;
}

bool read_address(std::string_view field, std::array<std::uint8_t, 16>& address, std::uint32_t& scope) {
    if (read_ipv4(field, address)) {
        return true;
    }
    std::array<char, INET6_ADDRSTRLEN + 1> terminated{};
    field.copy(terminated.data(), INET6_ADDRSTRLEN);
    const bool ipv6 = inet_pton(AF_INET6, terminated.data(), address.data()) == 1;
    scope |= ipv6 ? flow_key::ipv6_bit : 0;
    return ipv6;
}

bool read_zone(std::string_view field, std::uint32_t& scope) {
    std::uint32_t zone = 0;
    const bool sound = read_whole(field, zone, flow_key::ipv6_bit - 1);
    scope |= zone;
    return sound;
}

/// `words` are in the order of the enumeration.
template <typename Enum, std::size_t Count>
bool read_word(std::string_view field, const std::array<std::string_view, Count>& words, Enum& out) {
    const auto found = std::ranges::find(words, field);
    out = static_cast<Enum>(found == words.end() ? 0 : found - words.begin());
    return found != words.end();
}

constexpr std::array<std::string_view, 3> role_words{"", "client", "server"};
constexpr std::array<std::string_view, 3> span_words{"", "certain", "drawn"};

/// The columns of any row with a key, a role and times.
template <typename Row>
std::vector<column<Row>> flow_columns() {
    using enum column_kind;
    return {
        {"src", address, [](auto field, Row& row) { return read_address(field, row.key.src, row.key.scope); }},
        {"dst", address, [](auto field, Row& row) { return read_address(field, row.key.dst, row.key.scope); }},
        {"sport", basic, [](auto field, Row& row) { return read_port(field, row.key.sport_be); }},
        {"dport", basic, [](auto field, Row& row) { return read_port(field, row.key.dport_be); }},
        {"zone", basic, [](auto field, Row& row) { return read_zone(field, row.key.scope); }},
        {"role", appended, [](auto field, Row& row) { return read_word(field, role_words, row.role); }},
        {"first", detail, [](auto field, Row& row) { return read_time(field, row.first); }},
        {"last", detail, [](auto field, Row& row) { return read_time(field, row.last); }},
    };
}

/// The columns of the flow_counts that `Of` finds in a row, under these `names`.
template <typename Row, flow_counts& (*Of)(Row&)>
void add_count_columns(std::vector<column<Row>>& all, const std::array<std::string_view, 10>& names) {
    using enum column_kind;
    const std::array<column<Row>, 10> counts{{
        {names[0], detail, [](auto field, Row& row) { return read_whole(field, Of(row).packets); }},
        {names[1], basic, [](auto field, Row& row) { return read_whole(field, Of(row).size) && Of(row).size != 0; }},
        {names[2], detail, [](auto field, Row& row) { return read_word(field, end_keys, Of(row).end); }},
        {names[3], basic, [](auto field, Row& row) { return read_whole(field, Of(row).bytes); }},
        {names[4], detail, [](auto field, Row& row) { return field.empty() || read_whole(field, Of(row).exact); }},
        {names[5], detail, [](auto field, Row& row) { return read_whole(field, Of(row).ends_on_syn); }},
        {names[6], appended, [](auto field, Row& row) { return read_whole(field, Of(row).last_bytes); }},
        {names[7], appended,
         [](auto field, Row& row) { return field.empty() || read_whole(field, Of(row).exact_to_last); }},
        {names[8], appended, [](auto field, Row& row) { return read_whole(field, Of(row).syns); }},
        {names[9], appended, [](auto field, Row& row) { return read_word(field, span_words, Of(row).span); }},
    }};
    all.insert(all.end(), counts.begin(), counts.end());
}

constexpr std::array<std::string_view, 10> count_names{"packets",     "size",       "end",           "bytes", "exact",
                                                       "ends_on_syn", "last_bytes", "exact_to_last", "syns",  "span"};
constexpr std::array<std::string_view, 10> count_names_before{
    "packets_before",     "size_before",       "end_before",           "bytes_before", "exact_before",
    "ends_on_syn_before", "last_bytes_before", "exact_to_last_before", "syns_before",  "span_before"};

template <held_counts held_revision::*Of>
void add_held_columns(std::vector<column<held_record>>& all, const std::array<std::string_view, 4>& names) {
    using enum column_kind;
    using Row = held_record;
    all.insert(
        all.end(),
        {
            {names[0], basic, [](auto field, Row& row) { return read_whole(field, (row.change.*Of).packets); }},
            {names[1], basic, [](auto field, Row& row) { return read_whole(field, (row.change.*Of).bytes); }},
            {names[2], basic, [](auto field, Row& row) { return read_whole(field, (row.change.*Of).first_bytes); }},
            {names[3], basic,
             [](auto field, Row& row) { return read_whole(field, (row.change.*Of).level, last_held_level); }},
        });
}

flow_counts& own_counts(flow_record& row) {
    return row;
}

flow_counts& counts_after(revised_flow& row) {
    return row.change.after;
}

flow_counts& counts_before(revised_flow& row) {
    return row.change.before;
}

}  // namespace

template <>
std::vector<column<flow_record>> columns_of() {
    auto all = flow_columns<flow_record>();
    add_count_columns<flow_record, own_counts>(all, count_names);
    return all;
}

template <>
std::vector<column<revised_flow>> columns_of() {
    using enum column_kind;
    using Row = revised_flow;
    auto all = flow_columns<Row>();
    add_count_columns<Row, counts_after>(all, count_names);
    add_count_columns<Row, counts_before>(all, count_names_before);
    all.insert(all.end(),
               {
                   {"protocol", basic,
                    [](auto field, Row& row) { return read_word(field, protocol_names, row.change.protocol); }},
                   {"bin", basic, [](auto field, Row& row) { return read_any(field, row.change.bin); }},
                   {"bin_start", basic, [](auto field, Row& row) { return read_any(field, row.change.bin_start); }},
                   {"flow", basic, [](auto field, Row& row) { return read_any(field, row.change.flow); }},
                   {"previous", basic, [](auto field, Row& row) { return read_any(field, row.change.previous); }},
                   {"p_before", basic, [](auto field, Row& row) { return read_rate(field, row.change.p_before); }},
                   {"p_f", basic, [](auto field, Row& row) { return read_rate(field, row.change.p_f); }},
                   {"last_before", detail, [](auto field, Row& row) { return read_time(field, row.last_before); }},
               });
    return all;
}

template <>
std::vector<column<held_record>> columns_of() {
    using enum column_kind;
    using Row = held_record;
    auto all = flow_columns<Row>();
    all.insert(
        all.end(),
        {
            {"protocol", basic, [](auto field, Row& row) { return read_word(field, protocol_names, row.protocol); }},
            {"start_seen", basic, [](auto field, Row& row) { return read_whole(field, row.start_seen); }},
            {"bin", basic, [](auto field, Row& row) { return read_any(field, row.change.bin); }},
            {"bin_start", basic, [](auto field, Row& row) { return read_any(field, row.change.bin_start); }},
            {"row_packets", basic, [](auto field, Row& row) { return read_whole(field, row.change.row_packets); }},
            {"kept", basic, [](auto field, Row& row) { return read_whole(field, row.change.kept, last_held_level); }},
        });
    add_held_columns<&held_revision::after>(all, {"packets", "bytes", "first_bytes", "level"});
    add_held_columns<&held_revision::before>(all,
                                             {"packets_before", "bytes_before", "first_bytes_before", "level_before"});
    return all;
}

}  // namespace flowcensus::bins
