#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "base/prefetch.hpp"
#include "base/random.hpp"
#include "bins/flow_record.hpp"
#include "probe/sampling/flow_hash.hpp"

namespace flowcensus::held {

/// The flows whose SYN one bin saw: a Bloom filter that keeps all of a flow's bits in one word.
///
/// The low bits of a word say which use of the memory wrote it, and any other use takes it for empty. So the next bin
/// needs no pause to clear megabytes.
class syn_filter {
public:
    syn_filter() = default;
    /// `use` counts the filters that have had these words.
    syn_filter(std::span<std::uint64_t> words, std::uint64_t use) : words_(words), use_(use) {}

    /// The flow's word is seldom in the cache, so it is only fetched now, and written several flows later.
    void add(sampling::hash_value flow, bins::flow_role role) {
        prefetch(&word_of(flow));
        if (added_ - written_ == waiting_.size()) {
            write_oldest();
        }
        waiting_[added_++ % waiting_.size()] = {flow, role};
    }

    /// Until then, find() and too_full() may not know of the latest flows.
    void flush() {
        while (written_ != added_) {
            write_oldest();
        }
    }

    /// `unknown` if the flow was not added.
    [[nodiscard]] bins::flow_role find(sampling::hash_value flow) const {
        const std::uint64_t bits = flows_ != 0 ? bits_in(word_of(flow)) : 0;
        for (const bins::flow_role role : {bins::flow_role::client, bins::flow_role::server}) {
            if ((bits_of(flow, role) & ~bits) == 0) {
                return role;
            }
        }
        return bins::flow_role::unknown;
    }

    /// From here on it would find more than one stranger in 200.
    [[nodiscard]] bool too_full() const { return flows_ > 5 * words_.size() / 2; }

private:
    static constexpr std::uint64_t use_mask = 0xf;
    static constexpr unsigned bits_a_flow = 7;

    void write_oldest() {
        const auto [flow, role] = waiting_[written_++ % waiting_.size()];
        std::uint64_t& word = word_of(flow);
        const std::uint64_t before = bits_in(word);
        const std::uint64_t after = before | bits_of(flow, role);
        flows_ += after != before ? 1 : 0;
        word = after | (use_ & use_mask);
    }

    [[nodiscard]] std::uint64_t& word_of(sampling::hash_value flow) const {
        return words_[flow * std::uint64_t{words_.size()} >> 32U];
    }

    [[nodiscard]] std::uint64_t bits_in(std::uint64_t word) const {
        return word & ~use_mask & -std::uint64_t{((word ^ use_) & use_mask) == 0};
    }

    /// They differ from use to use, so a word that has lain idle until its low bits fit again holds only noise.
    [[nodiscard]] std::uint64_t bits_of(sampling::hash_value flow, bins::flow_role role) const {
        const std::uint64_t places = mix64((use_ << 2U | static_cast<std::uint64_t>(role)) << 32U | flow);
        std::uint64_t bits = 0;
#pragma GCC unroll 8
        for (unsigned i = 0; i < bits_a_flow; ++i) {
            bits |= std::uint64_t{1} << (places >> (6 * i) & 63U);
        }
        return bits & ~use_mask;
    }

    std::span<std::uint64_t> words_;
    std::uint64_t use_ = 0;
    std::uint64_t flows_ = 0;
    std::array<std::pair<sampling::hash_value, bins::flow_role>, 16> waiting_{};
    std::uint32_t added_ = 0;
    std::uint32_t written_ = 0;
};

}  // namespace flowcensus::held
