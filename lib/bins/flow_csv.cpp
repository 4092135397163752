#include "bins/flow_csv.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cstring>

namespace flowcensus::bins {
namespace {

static_assert(std::endian::native == std::endian::little, "words of text hold their first character lowest");

/// A short text that is copied with one store of N bytes, whatever its length.
template <std::size_t N>
struct padded_text {
    std::array<char, N - 1> characters{};
    std::uint8_t length = 0;

    constexpr padded_text() = default;
    constexpr explicit padded_text(std::string_view from) : length(static_cast<std::uint8_t>(from.size())) {
        std::copy(from.begin(), from.end(), characters.begin());
    }

    char* put(char* out) const {
        std::memcpy(out, this, N);
        return out + length;
    }
};

/// In the order of flow_end.
constexpr std::array end_fields{padded_text<8>("fin,"), padded_text<8>("rst,"), padded_text<8>("reused,"),
                                padded_text<8>("idle,"), padded_text<8>("active,")};
static_assert(end_fields.size() == static_cast<std::size_t>(flow_end::active) + 1);

/// In the order of flow_role, span_kind and protocol.
constexpr std::array role_fields{padded_text<8>(","), padded_text<8>("client,"), padded_text<8>("server,")};
constexpr std::array span_fields{padded_text<16>(","), padded_text<16>("certain,"), padded_text<16>("drawn,")};
constexpr std::array protocol_fields{padded_text<8>("tcp,"), padded_text<8>("udp,")};

constexpr auto dotted_octets = [] {
    std::array<padded_text<8>, 256> texts;
    for (int octet = 0; octet < 256; ++octet) {
        const std::array<char, 4> all{static_cast<char>('0' + octet / 100), static_cast<char>('0' + octet / 10 % 10),
                                      static_cast<char>('0' + octet % 10), '.'};
        texts[octet] = padded_text<8>(std::string_view(all.data(), 4).substr(octet < 10 ? 2 : (octet < 100 ? 1 : 0)));
    }
    return texts;
}();

constexpr std::uint64_t eight_zero_characters = 0x3030'3030'3030'3030;

/// The eight decimal digits of `value` < 10^8, one in each byte. Each step halves every lane at once, dividing by
/// a multiplication and a shift.
inline std::uint64_t eight_digits(std::uint32_t value) {
    const std::uint64_t fours = value / 10'000 | std::uint64_t{value % 10'000} << 32U;
    const std::uint64_t hundreds = (fours * 10'486 >> 20U) & 0x0000'007f'0000'007f;
    const std::uint64_t twos = hundreds | (fours - hundreds * 100) << 16U;
    const std::uint64_t tens = (twos * 103 >> 10U) & 0x000f'000f'000f'000f;
    return tens | (twos - tens * 10) << 8U;
}

inline char* put_last_digits(char* out, std::uint64_t digits, unsigned skipped) {
    const std::uint64_t word = (digits | eight_zero_characters) >> (8 * skipped);
    std::memcpy(out, &word, sizeof word);
    return out + 8 - skipped;
}

/// Flow sizes are heavy-tailed, so a branch on the number of digits would often be mispredicted.
inline char* put_decimal(char* out, std::uint64_t value, char after) {
    if (value < 100'000'000) [[likely]] {
        const std::uint64_t digits = eight_digits(static_cast<std::uint32_t>(value));
        out = put_last_digits(out, digits, std::countr_zero(digits | 1ULL << 56U) / 8);
    } else {
        out = std::to_chars(out, out + 20, value).ptr;
    }
    *out = after;
    return out + 1;
}

inline char* put_time(char* out, microtime time) {
    constexpr std::uint64_t micros = micros_per_second;
    const auto since_epoch = static_cast<std::uint64_t>(std::max<microtime>(time, 0));
    const std::uint64_t seconds = since_epoch / micros;
    if (seconds >= 1'000'000'000 && seconds < 10'000'000'000) [[likely]] {  // From 2001 to 2286: sixteen digits.
        out = put_last_digits(out, eight_digits(static_cast<std::uint32_t>(since_epoch / 100'000'000)), 0);
        const std::uint64_t low = eight_digits(static_cast<std::uint32_t>(since_epoch % 100'000'000));
        put_last_digits(out, low, 0);
        out[2] = '.';
        out = put_last_digits(out + 3, low, 2);
    } else {
        out = put_decimal(out, seconds, '.');
        out = put_last_digits(out, eight_digits(static_cast<std::uint32_t>(since_epoch % micros)), 2);
    }
    *out = ',';
    return out + 1;
}

inline char* put_ipv4(char* out, const std::uint8_t* octets) {
    out = dotted_octets[octets[0]].put(out);
    out = dotted_octets[octets[1]].put(out);
    out = dotted_octets[octets[2]].put(out);
    out = dotted_octets[octets[3]].put(out);
    out[-1] = ',';
    return out;
}

inline char* put_hex_group(char* out, unsigned group) {
    constexpr std::string_view hex = "0123456789abcdef";
    const auto character = [&](unsigned shift) { return static_cast<std::uint32_t>(hex[group >> shift & 15U]); };
    const unsigned skipped = std::countl_zero(static_cast<std::uint16_t>(group | 1U)) / 4;
    const std::uint32_t word =
        (character(12) | character(8) << 8U | character(4) << 16U | character(0) << 24U) >> (8 * skipped);
    std::memcpy(out, &word, sizeof word);
    return out + 4 - skipped;
}

/// RFC 5952: the first of the longest runs of two or more zero groups is "::", and a mapped IPv4 address is dotted.
char* put_ipv6(char* out, const std::array<std::uint8_t, 16>& address) {
    std::array<unsigned, 8> groups{};
    unsigned run_ends = 0;
    for (unsigned i = 0; i < 8; ++i) {
        groups[i] = address[2 * i] << 8U | address[2 * i + 1];
        run_ends |= (groups[i] == 0 ? 1U : 0U) << i;
    }
    unsigned gap = 1;  // Bit i of run_ends is set while groups i - gap + 1 to i are all zero.
    for (; (run_ends & run_ends << 1U) != 0; ++gap) {
        run_ends &= run_ends << 1U;
    }
    const unsigned gap_start = gap > 1 ? std::countr_zero(run_ends) + 1 - gap : 8;
    if (gap_start == 0 && gap == 5 && groups[5] == 0xffff) {
        return put_ipv4(padded_text<8>("::ffff:").put(out), &address[12]);
    }
    for (unsigned i = 0; i < gap_start; ++i) {
        out = put_hex_group(out, groups[i]);
        *out++ = ':';
    }
    if (gap > 1) {
        out = padded_text<8>(gap_start == 0 ? "::" : ":").put(out);
        for (unsigned i = gap_start + gap; i < 8; ++i) {
            out = put_hex_group(out, groups[i]);
            *out++ = ':';
        }
        out += gap_start + gap == 8 ? 1 : 0;
    }
    out[-1] = ',';
    return out;
}

inline char* put_addresses(char* out, const flow_key& key) {
    return key.ipv6() ? put_ipv6(put_ipv6(out, key.src), key.dst)
                      : put_ipv4(put_ipv4(out, key.src.data()), key.dst.data());
}

/// For a field that is nearly always one digit.
inline char* put_small(char* out, std::uint32_t value) {
    if (value > 9) [[unlikely]] {
        return put_decimal(out, value, ',');
    }
    out[0] = static_cast<char>('0' + value);
    out[1] = ',';
    return out + 2;
}

/// For a field that only an audit flow has.
inline char* put_audited(char* out, const flow_counts& flow, std::uint32_t value) {
    return flow.exact != 0 ? put_decimal(out, value, ',') : padded_text<8>(",").put(out);
}

/// The shortest text that reads back as the same number.
template <typename Number>
char* put_number(char* out, Number value) {
    out = std::to_chars(out, out + 24, value).ptr;
    *out = ',';
    return out + 1;
}

inline char* put_sizes(char* out, const flow_counts& flow) {
    out = put_decimal(out, flow.packets, ',');
    out = put_decimal(out, flow.size, ',');
    out = end_fields[static_cast<std::size_t>(flow.end)].put(out);
    out = put_decimal(out, flow.bytes, ',');
    return put_audited(out, flow, flow.exact);
}

inline char* put_sample_details(char* out, const flow_counts& flow) {
    out = put_decimal(out, flow.last_bytes, ',');
    out = put_audited(out, flow, flow.exact_to_last);
    out = put_small(out, flow.syns);
    return span_fields[static_cast<std::size_t>(flow.span)].put(out);
}

inline char* put_held_counts(char* out, const held_counts& flow) {
    out = put_decimal(out, flow.packets, ',');
    out = put_decimal(out, flow.bytes, ',');
    out = put_decimal(out, flow.first_bytes, ',');
    return put_decimal(out, flow.level, ',');
}

template <typename Record>
[[gnu::always_inline]] inline char* put_key_and_times(char* out, const Record& flow, bool addresses) {
    out = addresses ? put_addresses(out, flow.key) : padded_text<8>(",,").put(out);
    out = put_decimal(out, flow.key.sport(), ',');
    out = put_decimal(out, flow.key.dport(), ',');
    out = put_time(out, flow.first);
    return put_time(out, flow.last);
}

[[gnu::always_inline]] inline char* put_flow(char* out, const flow_record& flow, bool addresses) {
    out = put_key_and_times(out, flow, addresses);
    out = put_sizes(out, flow);
    out = put_small(out, flow.key.zone());
    out = put_small(out, flow.ends_on_syn ? 1 : 0);
    out = role_fields[static_cast<std::size_t>(flow.role)].put(out);
    return put_sample_details(out, flow);
}

}  // namespace

char* format_rows(std::span<const flow_record> flows, bool addresses, char* out) noexcept {
    for (const flow_record& flow : flows) {
        out = put_flow(out, flow, addresses);
        out[-1] = '\n';
    }
    return out;
}

char* format_rows(std::span<const revised_flow> flows, bool addresses, char* out) noexcept {
    for (const revised_flow& flow : flows) {
        const revision& change = flow.change;
        out = put_flow(out, {change.after, change.protocol, flow.role, flow.key, flow.first, flow.last}, addresses);
        out = protocol_fields[static_cast<std::size_t>(change.protocol)].put(out);
        out = put_number(out, change.bin);
        out = put_number(out, change.bin_start);
        out = put_number(out, change.flow);
        out = put_number(out, change.previous);
        out = put_number(out, change.p_before);
        out = put_number(out, change.p_f);
        out = put_time(out, flow.last_before);
        out = put_sizes(out, change.before);
        out = put_small(out, change.before.ends_on_syn ? 1 : 0);
        out = put_sample_details(out, change.before);
        out[-1] = '\n';
    }
    return out;
}

char* format_rows(std::span<const held_record> flows, bool addresses, char* out) noexcept {
    for (const held_record& flow : flows) {
        const held_revision& change = flow.change;
        out = put_key_and_times(out, flow, addresses);
        out = put_held_counts(out, change.after);
        out = put_small(out, flow.key.zone());
        out = role_fields[static_cast<std::size_t>(flow.role)].put(out);
        out = protocol_fields[static_cast<std::size_t>(flow.protocol)].put(out);
        out = put_small(out, flow.start_seen ? 1 : 0);
        out = put_number(out, change.bin);
        out = put_number(out, change.bin_start);
        out = put_decimal(out, change.row_packets, ',');
        out = put_small(out, change.kept);
        out = put_held_counts(out, change.before);
        out[-1] = '\n';
    }
    return out;
}

}  // namespace flowcensus::bins
