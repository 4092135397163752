#include "base/text/text_file.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <memory>
#include <optional>
#include <system_error>

#include "base/text/usage_error.hpp"

namespace flowcensus::text {
namespace {

using namespace std::string_view_literals;

struct code_point {
    char32_t value;
    std::size_t length;
};

bool is_scalar_value(char32_t c) {
    return c < 0xd800 || (c > 0xdfff && c <= 0x10ffff);
}

/// The character at the front of `bytes`, if it is well-formed UTF-8.
std::optional<code_point> first_character(std::string_view bytes) {
    const auto lead = static_cast<unsigned char>(bytes.front());
    if (lead < 0x80) {
        return code_point{lead, 1};
    }
    const std::size_t length = lead >= 0xf0 ? 4 : (lead >= 0xe0 ? 3 : 2);
    if (lead < 0xc2 || lead > 0xf4 || bytes.size() < length) {
        return std::nullopt;
    }
    char32_t value = lead & (0x7fU >> length);
    for (const char c : bytes.substr(1, length - 1)) {
        if ((c & 0xc0) != 0x80) {
            return std::nullopt;
        }
        value = value << 6U | (c & 0x3f);
    }
    constexpr std::array<char32_t, 5> least_of_length{0, 0, 0x80, 0x800, 0x10000};
    const bool valid = value >= least_of_length[length] && is_scalar_value(value);
    return valid ? std::optional(code_point{value, length}) : std::nullopt;
}

void append_utf8(std::string& out, char32_t c) {
    const unsigned tail = c < 0x80 ? 0 : (c < 0x800 ? 1 : (c < 0x10000 ? 2 : 3));
    constexpr std::array<unsigned, 4> lead_bits{0, 0xc0, 0xe0, 0xf0};
    out += static_cast<char>(lead_bits[tail] | c >> (6 * tail));
    for (unsigned i = tail; i-- > 0;) {
        out += static_cast<char>(0x80U | (c >> (6 * i) & 0x3fU));
    }
}

struct wide_encoding {
    std::string_view mark;
    std::size_t width;
    bool big_endian;
};

/// UTF-32's little-endian mark starts with UTF-16's, so it comes first.
constexpr std::array<wide_encoding, 4> wide_encodings{{
    {"\xff\xfe\0\0"sv, 4, false},
    {"\0\0\xfe\xff"sv, 4, true},
    {"\xff\xfe"sv, 2, false},
    {"\xfe\xff"sv, 2, true},
}};

std::optional<wide_encoding> wide_encoding_of(std::string_view bytes) {
    for (const wide_encoding& encoding : wide_encodings) {
        if (bytes.starts_with(encoding.mark)) {
            return encoding;
        }
    }
    // With no mark, UTF-16 shows itself by the zero half of each ASCII character.
    std::array<std::size_t, 2> zeros{};
    const std::string_view start = bytes.substr(0, 256);
    for (std::size_t i = 0; i < start.size(); ++i) {
        zeros[i % 2] += start[i] == '\0' ? 1 : 0;
    }
    if (std::max(zeros[0], zeros[1]) > start.size() / 4 && std::min(zeros[0], zeros[1]) <= start.size() / 32) {
        return wide_encoding{{}, 2, zeros[0] > zeros[1]};
    }
    return std::nullopt;
}

std::string from_wide(std::string_view bytes, const wide_encoding& encoding, std::string_view name) {
    const auto damaged = [&] {
        return usage_error(fmt::format("{}: damaged UTF-{} text; save it again as UTF-8", name, encoding.width * 8));
    };
    const auto take_unit = [&] {
        if (bytes.size() < encoding.width) {
            throw damaged();
        }
        char32_t unit = 0;
        for (std::size_t i = 0; i < encoding.width; ++i) {
            unit = unit << 8U | static_cast<unsigned char>(bytes[encoding.big_endian ? i : encoding.width - 1 - i]);
        }
        bytes.remove_prefix(encoding.width);
        return unit;
    };
    std::string out;
    while (!bytes.empty()) {
        char32_t c = take_unit();
        if (encoding.width == 2 && c >= 0xd800 && c < 0xdc00) {
            const char32_t low = take_unit();
            c = low >= 0xdc00 && low <= 0xdfff ? 0x10000 + ((c - 0xd800) << 10U) + (low - 0xdc00) : c;
        }
        if (!is_scalar_value(c)) {
            throw damaged();
        }
        append_utf8(out, c);
    }
    return out;
}

std::string with_plain_lines(std::string_view bytes, std::string_view name) {
    if (bytes.find('\0') != std::string_view::npos) {
        throw usage_error(fmt::format("{}: this is a binary file; give plain text, unpacked and saved as UTF-8", name));
    }
    bytes.remove_suffix(bytes.ends_with('\x1a') ? 1 : 0);  // The end-of-file mark of DOS tools.
    std::string out;
    out.reserve(bytes.size());
    while (!bytes.empty()) {
        const auto c = first_character(bytes);
        if (!c) {
            throw usage_error(fmt::format("{}:{}: byte 0x{:02x} is not UTF-8; save the file as UTF-8", name,
                                          std::count(out.begin(), out.end(), '\n') + 1,
                                          static_cast<unsigned char>(bytes.front())));
        }
        if (c->value == '\r') {
            out += bytes.starts_with("\r\n") || bytes.starts_with("\r\r\n") ? "" : "\n";
        } else if (c->value != 0xfeff) {  // Joining files leaves byte-order marks in the middle too.
            out += bytes.substr(0, c->length);
        }
        bytes.remove_prefix(c->length);
    }
    return out;
}

/// Controls, and the invisible marks that start a file, break a line or reverse the direction of what follows.
bool disturbs_a_terminal(char32_t c) {
    return c < 0x20 || (c >= 0x7f && c < 0xa0) || (c >= 0x2028 && c <= 0x202e) || (c >= 0x2066 && c <= 0x2069) ||
           c == 0xfeff;
}

}  // namespace

std::string decode_text(std::string_view bytes, std::string_view name) {
    const std::string shown = printable(name);
    if (const auto encoding = wide_encoding_of(bytes)) {
        return with_plain_lines(from_wide(bytes, *encoding, shown), shown);
    }
    return with_plain_lines(bytes, shown);
}

std::string read_text_file(const std::filesystem::path& path, std::size_t max_bytes) {
    const auto unreadable = [&] {
        const std::string cause = std::generic_category().message(errno);
        return usage_error(fmt::format("cannot read {}: {}", printable(path.native()), cause));
    };
    const auto close = [](std::FILE* open) { std::fclose(open); };
    const std::unique_ptr<std::FILE, decltype(close)> file(std::fopen(path.c_str(), "rbe"), close);
    if (!file) {
        throw unreadable();
    }
    // A pipe or a device has no size to ask for, so the limit is applied while reading.
    std::string bytes;
    std::array<char, 16384> block{};
    while (const std::size_t got = std::fread(block.data(), 1, block.size(), file.get())) {
        bytes.append(block.data(), got);
        if (bytes.size() > max_bytes) {
            throw usage_error(fmt::format("{}: larger than the limit of {} bytes; is it the right file?",
                                          printable(path.native()), max_bytes));
        }
    }
    if (std::ferror(file.get()) != 0) {
        throw unreadable();
    }
    return decode_text(bytes, path.native());
}

bool is_utf8(std::string_view bytes) {
    while (!bytes.empty()) {
        const auto c = first_character(bytes);
        if (!c) {
            return false;
        }
        bytes.remove_prefix(c->length);
    }
    return true;
}

std::string printable(std::string_view untrusted) {
    std::string out;
    while (!untrusted.empty()) {
        const auto c = first_character(untrusted);
        if (!c) {
            out += fmt::format("\\x{:02x}", static_cast<unsigned char>(untrusted.front()));
        } else if (!disturbs_a_terminal(c->value)) {
            out += untrusted.substr(0, c->length);
        } else if (c->value < 0x80) {
            out += fmt::format("\\x{:02x}", static_cast<unsigned>(c->value));
        } else {
            out += fmt::format("\\u{:04x}", static_cast<unsigned>(c->value));
        }
        untrusted.remove_prefix(c ? c->length : 1);
    }
    return out;
}

}  // namespace flowcensus::text
