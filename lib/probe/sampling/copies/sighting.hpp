#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>

#include "base/random.hpp"
#include "probe/packet/decode.hpp"
#include "probe/sampling/classification.hpp"

namespace flowcensus::sampling {

/// One TCP or UDP frame of a classified burst, as the search for copies sees it.
struct sighting {
    const packet::burst& frames;
    const classification& found;
    std::size_t frame;

    [[nodiscard]] hash_value flow() const { return found.hashes[frame]; }
    [[nodiscard]] microtime time() const { return frames.time[frame]; }
    [[nodiscard]] std::uint32_t ip_id() const { return found.ip_ids[frame]; }
    [[nodiscard]] std::uint32_t payload() const { return found.payloads[frame]; }
    [[nodiscard]] bool udp() const { return holds(found.udp, frame); }
    [[nodiscard]] bool syn() const { return holds(found.syn, frame); }
    /// TCP data with an IP ID, which a sender would change if it sent the data again.
    [[nodiscard]] bool is_numbered_data() const { return !udp() && payload() != 0 && ip_id() != 0; }

    /// A hash of what a packet and its copies share. Checksums, the hop count and a SYN's options are left out, as
    /// offload and routers change them.
    [[nodiscard]] std::uint64_t content() const {
        const std::uint8_t* const header = frames.data[frame] + found.transport[frame];
        const std::size_t captured = frames.length[frame] - found.transport[frame];
        const std::uint64_t sum = mixed(std::uint64_t{flow()} << 32U | ip_id() << 16U, payload());
        if (udp()) {
            // Where there is no IP ID, only the payload tells datagrams apart. Its start fits any snap length.
            constexpr std::size_t start = 32;
            const std::size_t readable = std::min<std::size_t>(payload(), captured - 8);
            const std::uint64_t end =
                readable > start && readable == payload() ? word_at<std::uint64_t>(header + readable) : 0;
            return mixed(with_bytes(sum, header + 8, std::min(readable, start)), end);
        }
        const std::uint64_t window = captured >= 16 ? word_at<std::uint16_t>(header + 14) : 0;
        const std::uint64_t fields = mixed(sum ^ (window << 8U | header[13]), word_at<std::uint64_t>(header + 4));
        // Likewise, timestamps and SACK blocks tell acknowledgements apart. A branch on the IP ID alone would be
        // mispredicted where IPv4 and IPv6 mix.
        const std::size_t words = (header[12] >> 4U) * static_cast<std::size_t>(ip_id() == 0);
        const std::size_t length = std::min(captured, 4 * words);
        return length > 20 && !syn() ? with_bytes(fields, header + 20, length - 20) : fields;
    }

    /// A hash of where it was seen: packet::path_of() and the interface, by a short cut for ordinary frames.
    [[nodiscard]] std::uint16_t path(const packet::decode_options& options) const {
        const std::uint8_t* const data = frames.data[frame];
        const bool ipv6 = (found.scopes[frame] & flow_key::ipv6_bit) != 0;
        const std::size_t ip = found.transport[frame] - (ipv6 ? 40 : 20);
        std::uint64_t route = 0;
        if (frames.link == packet::link_type::ethernet && (ip == 14 || (ip == 18 && data[12] == 0x81))) [[likely]] {
            route = mixed(word_at<std::uint64_t>(data), word_at<std::uint64_t>(data + 8)) + data[ip + (ipv6 ? 7 : 8)];
        } else if (!is_numbered_data()) {
            route = packet::path_of(frames.frame(frame), frames.link, options);
        }
        return static_cast<std::uint16_t>(route + 257U * frames.interface[frame]);
    }

private:
    template <class Word>
    static Word word_at(const std::uint8_t* at) {
        Word word;
        std::memcpy(&word, at, sizeof word);
        return word;
    }

    static std::uint64_t mixed(std::uint64_t sum, std::uint64_t word) {
        return fold(sum ^ 0x2545f4914f6cdd1dULL, word ^ 0x9e3779b97f4a7c15ULL);
    }

    static std::uint64_t with_bytes(std::uint64_t sum, const std::uint8_t* at, std::size_t count) {
        for (; count >= 8; at += 8, count -= 8) {
            sum = mixed(sum, word_at<std::uint64_t>(at));
        }
        std::uint64_t rest = 0;
        for (; count != 0; --count) {
            rest = rest << 8U | *at++;
        }
        return mixed(sum, rest);
    }
};

}  // namespace flowcensus::sampling
