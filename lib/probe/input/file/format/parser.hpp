#pragma once

#include <cstdint>
#include <cstring>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "probe/packet/burst.hpp"

namespace flowcensus::input {

/// Finds the packets in a container's bytes. It does no I/O.
class parser {
public:
    parser() = default;
    parser(const parser&) = delete;
    parser& operator=(const parser&) = delete;
    virtual ~parser() = default;

    /// Fills the empty burst `frames` from the whole records at the start of `bytes`, and returns how many bytes it
    /// has finished with. It stops before a corrupt record, and throws damaged_input when that comes first.
    virtual std::size_t parse(std::span<const std::uint8_t> bytes, packet::burst& frames) = 0;

    /// Whether it is part of the way through a record that it passes over.
    [[nodiscard]] virtual bool inside_record() const { return false; }

    /// The distinct link types declared so far.
    [[nodiscard]] virtual std::vector<packet::link_type> links() const = 0;

    /// Packets that the capture card says it dropped, so far.
    [[nodiscard]] virtual std::uint64_t lost() const { return 0; }
};

inline constexpr std::size_t pcap_header_size = 24;

/// Each judges by the first four bytes.
bool starts_as_pcap(std::span<const std::uint8_t> start);
bool starts_as_pcapng(std::span<const std::uint8_t> start);

/// ERF has no magic number, so the first few records must have known types, sane lengths and close times. There is no
/// answer while they have not all come.
std::optional<bool> starts_as_erf(std::span<const std::uint8_t> start, bool ended);

/// A parser for the records that follow `header`.
std::unique_ptr<parser> make_pcap_parser(std::span<const std::uint8_t, pcap_header_size> header);

/// Parsers for a whole file, from its first byte.
std::unique_ptr<parser> make_pcapng_parser();
std::unique_ptr<parser> make_erf_parser();

/// An unaligned field of a file, which is `swapped` if its byte order is not this machine's.
template <typename Word>
Word field_at(const std::uint8_t* at, bool swapped) {
    Word word;
    std::memcpy(&word, at, sizeof word);
    if (!swapped) {
        return word;
    }
    return static_cast<Word>(__builtin_bswap64(word) >> (64 - 8 * sizeof word));
}

/// Each record's place depends on the length of the one before, so a walk waits for memory unless it asks ahead.
/// Two lines a record keep up with small packets, where the time goes.
inline void prefetch_records(const std::uint8_t* at) {
    constexpr std::uintptr_t distance = 4096;
    const auto ahead = reinterpret_cast<std::uintptr_t>(at) + distance;
    __builtin_prefetch(reinterpret_cast<const void*>(ahead));       // NOLINT(performance-no-int-to-ptr)
    __builtin_prefetch(reinterpret_cast<const void*>(ahead + 64));  // NOLINT(performance-no-int-to-ptr)
}

}  // namespace flowcensus::input
