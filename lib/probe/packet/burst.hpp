#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "base/microtime.hpp"

namespace flowcensus::packet {

/// A LINKTYPE_ number of tcpdump.org's registry. Any value may appear; only those needed outside the decoder are named.
enum class link_type : std::uint16_t { ethernet = 1 };

/// Frames of one link type, a field an array so that vector code can load them.
struct burst {
    /// One bit a frame in a 64-bit mask.
    static constexpr std::size_t capacity = 64;

    alignas(64) std::array<const std::uint8_t*, capacity> data{};
    alignas(64) std::array<std::uint32_t, capacity> length{};  ///< Bytes readable at `data`.
    alignas(64) std::array<microtime, capacity> time{};        ///< Set for captures, and for live sources if `timed`.
    alignas(64) std::array<std::uint16_t, capacity> interface = {};  ///< Which one captured it, where a file says.
    std::size_t size = 0;
    link_type link = link_type::ethernet;
    bool timed = false;     ///< A live source gives the times of arrival, by the system's clock.
    std::uint32_t mtu = 0;  ///< Of the link, if the source knows it. A longer IP packet was merged from several.

    [[nodiscard]] std::span<const std::uint8_t> frame(std::size_t i) const { return {data[i], length[i]}; }

    void append(std::span<const std::uint8_t> bytes, microtime when, std::uint16_t where) {
        data[size] = bytes.data();
        length[size] = static_cast<std::uint32_t>(bytes.size());
        time[size] = when;
        interface[size++] = where;
    }
};

}  // namespace flowcensus::packet
