#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "probe/packet/decode.hpp"

/// A function for each header. It checks the header at `walk::at`, steps over it and returns what follows.
namespace flowcensus::packet::headers {

enum class layer : std::uint8_t {
    link,  ///< Of the link type in `walk::type`.
    ethernet,
    wifi,
    llc,
    vlan,
    switch_tag,
    macsec,
    backbone,
    mpls,
    pppoe,
    ppp,
    ipv4,
    ipv6,
    ip_extension,
    gre,
    l2tp,
    udp,
    tcp,
    done,  ///< `walk::outcome` holds the verdict.
};

/// The decoder's place in a frame, and what it remembers of the headers behind it.
struct walk {
    const std::uint8_t* at;
    const std::uint8_t* end;  ///< Of the capture, or of the innermost IP packet if that is sooner.
    const decode_options* options;
    const std::uint8_t* ip = nullptr;  ///< The innermost IP header...
    std::size_t ip_length = 0;         ///< ...and the length of its packet, that header included.
    std::uint64_t zone = 0;
    std::uint64_t path = 0;  ///< For path_of(). The other callers are flattened, so they do not compute it.
    std::uint16_t type = 0;  ///< The EtherType or IP protocol that announced the header at `at`.
    bool guessed = false;    ///< A tunnel was opened on the word of a UDP source port alone.
    decoded outcome{verdict::too_deep, 0};

    [[nodiscard]] std::size_t left() const { return static_cast<std::size_t>(end - at); }
    [[nodiscard]] unsigned version() const { return at[0] >> 4U; }

    template <typename Word>
    [[nodiscard]] Word raw(std::size_t offset) const {
        Word word;
        std::memcpy(&word, at + offset, sizeof word);
        return word;
    }
    [[nodiscard]] std::uint16_t be16(std::size_t offset) const { return __builtin_bswap16(raw<std::uint16_t>(offset)); }
    [[nodiscard]] std::uint32_t be32(std::size_t offset) const { return __builtin_bswap32(raw<std::uint32_t>(offset)); }

    /// Steps over `bytes` if they are there.
    [[nodiscard]] bool skip(std::size_t bytes) {
        if (left() < bytes) {
            return false;
        }
        at += bytes;
        return true;
    }

    layer stop(verdict what, std::uint16_t detail = 0) {
        outcome = {what, detail};
        return layer::done;
    }
    layer cut() { return stop(verdict::truncated); }

    void note_path(std::uint64_t word) { path = (std::rotl(path, 32) ^ word) * 0x9e3779b97f4a7c15U; }
    /// Two MAC addresses.
    void note_addresses(std::size_t offset) {
        note_path(raw<std::uint64_t>(offset));
        note_path(raw<std::uint32_t>(offset + 8));
    }

    /// VLAN 0 only carries a priority, so it is the same as no tag.
    void note_vlan(std::uint32_t id) {
        note_path(id);
        if (options->vlan_in_key && id != 0) {
            zone = std::rotl(zone, 12) ^ id;
        }
    }
    void note_tunnel(std::uint32_t id) {
        note_path(id);
        if (options->tunnel_in_key) {
            zone = std::rotl(zone, 29) ^ id;
        }
    }
};

}  // namespace flowcensus::packet::headers
