#include <gtest/gtest.h>

#include <cmath>
#include <vector>

#include "probe/sampling/coin.hpp"
#include "probe/sampling/flow_hash.hpp"

namespace flowcensus::sampling {
namespace {

void expect_binomial(double count, double trials, double p) {
    EXPECT_NEAR(count, trials * p, 4.5 * std::sqrt(trials * p * (1 - p)));
}

flow_key key_with_port(unsigned port, bool ipv6 = false) {
    return {{10, 0, 0, 1},
            {10, 0, 0, 2},
            __builtin_bswap16(static_cast<std::uint16_t>(port)),
            0x5000,
            ipv6 ? flow_key::ipv6_bit : 0};
}

TEST(coin, tosses_are_independent_at_every_rate) {
    constexpr int bursts = 40'000;
    for (const double p : {0.0001, 0.01, 0.1, 0.5, 0.7, 0.999}) {
        coin tosses(p, random_stream(1, purpose::coin));
        double heads = 0;
        double adjacent_heads = 0;
        for (int i = 0; i < bursts; ++i) {
            const frame_mask mask = tosses.toss(64);
            heads += double(frames_in(mask));
            adjacent_heads += double(frames_in(mask & (mask >> 1U) & 0x5555555555555555ULL));
        }
        SCOPED_TRACE(p);
        expect_binomial(heads, 64.0 * bursts, p);
        expect_binomial(adjacent_heads, 32.0 * bursts, p * p);
    }
}

TEST(coin, certain_heads_take_every_packet_and_no_more) {
    coin tosses(1, random_stream(1, purpose::coin));
    EXPECT_EQ(tosses.toss(64), ~frame_mask{0});
    EXPECT_EQ(tosses.toss(3), 7U);
}

TEST(coin, tosses_do_not_depend_on_burst_sizes) {
    coin whole(0.3, random_stream(5, purpose::coin));
    coin pieces(0.3, random_stream(5, purpose::coin));
    for (std::size_t first = 1; first < 64; ++first) {
        const frame_mask front = pieces.toss(first);
        EXPECT_EQ(whole.toss(64), front | pieces.toss(64 - first) << first);
    }
}

TEST(flow_hash, selection_is_binomial_on_neighbouring_ports) {
    constexpr int block = 64;
    constexpr int blocks = 1024;
    for (const double p : {0.01, 0.1, 0.5}) {
        for (std::uint64_t seed = 0; seed < 4; ++seed) {
            const flow_hash hash(seed);
            const hash_value threshold = threshold_for(p);
            double total = 0;
            double squares = 0;
            for (int b = 0; b < blocks; ++b) {
                double selected = 0;
                for (int i = 0; i < block; ++i) {
                    selected += hash(key_with_port(b * block + i, seed % 2 == 1)) <= threshold ? 1 : 0;
                }
                total += selected;
                squares += std::pow(selected - block * p, 2);
            }
            expect_binomial(total, block * blocks, p);
            // A linear hash gives blocks far too even or far too uneven. The tolerance is from the fourth moment.
            const double variance = block * p * (1 - p);
            const double excess_kurtosis = (1 - 6 * p * (1 - p)) / variance;
            EXPECT_NEAR(squares / blocks, variance, 4.5 * variance * std::sqrt((2 + excess_kurtosis) / blocks));
        }
    }
}

TEST(flow_hash, keys_that_differ_in_any_one_bit_are_selected_independently) {
    constexpr int seeds = 1500;
    std::vector<flow_hash> hashes;
    hashes.reserve(seeds);
    for (int seed = 0; seed < seeds; ++seed) {
        hashes.emplace_back(seed);
    }
    const flow_key key = key_with_port(443, true);
    for (std::size_t bit = 0; bit < 8 * sizeof key; ++bit) {
        flow_key other = key;
        reinterpret_cast<std::uint8_t*>(&other)[bit / 8] ^= static_cast<std::uint8_t>(1U << bit % 8);
        double both = 0;
        for (const flow_hash& hash : hashes) {
            both += hash(key) <= max_hash / 2 && hash(other) <= max_hash / 2 ? 1 : 0;
        }
        expect_binomial(both, seeds, 0.25);
    }
}

TEST(flow_hash, audit_and_lcore_are_independent_of_selection) {
    const flow_hash hash(3);
    constexpr int flows = 60'000;
    double audited_here = 0;
    for (int port = 0; port < flows; ++port) {
        const hash_value flow = hash(key_with_port(port));
        audited_here +=
            flow <= threshold_for(0.2) && hash.audits(flow, threshold_for(0.1)) && hash.share_of(flow, 2) == 0;
    }
    expect_binomial(audited_here, flows, 0.2 * 0.1 / 2);
}

}  // namespace
}  // namespace flowcensus::sampling
