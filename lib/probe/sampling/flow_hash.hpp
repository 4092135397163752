#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <span>
#include <type_traits>

#include "base/quad.hpp"
#include "base/random.hpp"
#include "probe/packet/segment.hpp"

namespace flowcensus::sampling {

/// A flow's keyed hash. The flow is selected when its hash is at most a threshold, so thresholds nest.
using hash_value = std::uint32_t;
inline constexpr hash_value max_hash = 0xffffffff;

inline hash_value threshold_for(double share) {
    return static_cast<hash_value>(std::clamp(std::round(std::ldexp(share, 32)) - 1, 0.0, double{max_hash}));
}

inline double share_at(hash_value threshold) {
    return std::ldexp(double(threshold) + 1, -32);
}

/// The selection hash: each 32-bit word of the key is scrambled under keys of its own, and the sum is mixed.
/// It uses 32-bit arithmetic alone, so `Word` can be a vector that hashes a flow in each lane.
class flow_hash {
public:
    /// Positions of the key's words.
    static constexpr int src_word = 0;
    static constexpr int dst_word = 4;
    static constexpr int ports_word = 8;
    static constexpr int scope_word = 9;

    explicit flow_hash(std::uint64_t seed) {
        random_stream keys(seed, purpose::selection);
        for (word_key& key : keys_) {
            key = {static_cast<std::uint32_t>(keys.next()), static_cast<std::uint32_t>(keys.next()) | 1U};
        }
        audit_key_ = static_cast<std::uint32_t>(keys.next());
        share_key_ = static_cast<std::uint32_t>(keys.next());
    }

    [[nodiscard]] hash_value operator()(const flow_key& key) const {
        const auto word_at = [&](int position) { return word_of(key, position); };
        return finish(common_terms(word_at) + (key.ipv6() ? ipv6_terms(word_at) : 0));
    }

    /// Four flows at once, in well under four times the time.
    [[nodiscard]] quad operator()(std::span<const packet::segment, 4> packets, bool may_be_ipv6) const {
        const auto word_at = [&](int position) {
            return quad{word_of(packets[0].key, position), word_of(packets[1].key, position),
                        word_of(packets[2].key, position), word_of(packets[3].key, position)};
        };
        quad sum = common_terms(word_at);
        if (may_be_ipv6) {
            sum += ipv6_terms(word_at) & -(word_at(scope_word) / flow_key::ipv6_bit);
        }
        return finish(sum);
    }

    /// Whether a flow is among the share `threshold` that is audited, independently of whether it is selected.
    [[nodiscard]] bool audits(hash_value flow, hash_value threshold) const {
        return finish(flow ^ audit_key_) <= threshold;
    }

    /// Which of `count` lcores a flow belongs to, independently of both.
    [[nodiscard]] unsigned share_of(hash_value flow, unsigned count) const {
        return static_cast<unsigned>((std::uint64_t{finish(flow + share_key_)} * count) >> 32U);
    }

    template <class Word>
    [[nodiscard, gnu::always_inline]] Word term(int position, Word word) const {
        const Word spread = (word ^ keys_[position].mask) * 0x9e3779b1U;
        return (spread ^ (spread >> 16U)) * keys_[position].factor;
    }

    /// Wellons's low-bias 32-bit mixer.
    template <class Word>
    [[nodiscard, gnu::always_inline]] static Word finish(Word x) {
        x = (x ^ (x >> 16U)) * 0x7feb352dU;
        x = (x ^ (x >> 15U)) * 0x846ca68bU;
        return x ^ (x >> 16U);
    }

private:
    struct word_key {
        std::uint32_t mask;
        std::uint32_t factor;
    };

    static std::uint32_t word_of(const flow_key& key, int position) {
        std::uint32_t word = 0;
        std::memcpy(&word, reinterpret_cast<const char*>(&key) + sizeof word * position, sizeof word);
        return word;
    }

    template <class WordAt>
    [[nodiscard, gnu::always_inline]] std::invoke_result_t<WordAt, int> common_terms(WordAt word_at) const {
        return term(src_word, word_at(src_word)) + term(dst_word, word_at(dst_word)) +
               term(ports_word, word_at(ports_word)) + term(scope_word, word_at(scope_word));
    }

    template <class WordAt>
    [[nodiscard, gnu::always_inline]] std::invoke_result_t<WordAt, int> ipv6_terms(WordAt word_at) const {
        std::invoke_result_t<WordAt, int> sum{};
#pragma GCC unroll 3
        for (int i = 1; i < 4; ++i) {
            sum += term(src_word + i, word_at(src_word + i)) + term(dst_word + i, word_at(dst_word + i));
        }
        return sum;
    }

    std::array<word_key, 10> keys_{};
    std::uint32_t audit_key_;
    std::uint32_t share_key_;
};

}  // namespace flowcensus::sampling
