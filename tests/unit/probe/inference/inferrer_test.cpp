#include "probe/inference/inferrer.hpp"

#include <gtest/gtest.h>

#include <random>
#include <vector>

namespace flowcensus::inference {
namespace {

using packet::tcp_ack;
using packet::tcp_fields;
using packet::tcp_fin;
using packet::tcp_psh;
using packet::tcp_rst;
using packet::tcp_syn;
using packets = std::vector<tcp_fields>;

enum class ids { sequential, zero, random, ipv6 };

/// A flow as a traffic generator writes it. It starts just before the sequence number and the IP ID wrap.
packets generated(std::size_t size, std::uint32_t payload, ids habit, std::uint32_t ack_step = 0) {
    std::mt19937 random(static_cast<std::uint32_t>(size));
    packets flow;
    std::uint32_t seq = 0xffffff00;
    for (std::uint32_t i = 0; i < size; ++i) {
        const auto id = static_cast<std::uint16_t>(habit == ids::sequential ? 65530 + i
                                                   : habit == ids::random   ? random()
                                                                            : 0);
        const bool last = i + 1 == size;
        const std::uint8_t flags = i == 0 ? tcp_syn : last ? tcp_ack | tcp_fin : tcp_ack;
        flow.push_back({seq, i == 0 ? 0 : 0x9000'0000 + i * ack_step, i == 0 || last ? 0 : payload, id, flags, 5});
        seq += i == 0 ? 1 : payload;
    }
    return flow;
}

/// The size inferred from the packets at `samples`, kept as the flow table keeps it.
std::uint32_t size_from(const inferrer& infer, const packets& flow, const std::vector<std::size_t>& samples,
                        bool ipv6 = false, std::uint64_t seed = 1) {
    std::mt19937_64 noise(seed);
    inference_state seen = infer.begin(flow[samples.front()], ipv6);
    context known{.samples = 1, .size = 1};
    for (std::size_t i = 1; i < samples.size(); ++i) {
        known.noise = noise();
        known.size += infer.advance(seen, flow[samples[i]], known);
        known.size = std::max(known.size, ++known.samples);
    }
    return known.size;
}

std::vector<std::size_t> sampled(std::size_t size, double p_p, std::mt19937& random) {
    std::vector<std::size_t> samples{0};
    for (std::size_t i = 1; i < size; ++i) {
        if (std::bernoulli_distribution(p_p)(random)) {
            samples.push_back(i);
        }
    }
    return samples;
}

inferrer inferring(kind how, double p_p) {
    return {how, p_p, load_model("")};
}

void expect_exact(kind how, const packets& flow, bool ipv6 = false) {
    std::mt19937 random(7);
    for (const double p_p : {0.9, 0.5, 0.1, 0.01}) {
        for (int repeat = 0; repeat < 20; ++repeat) {
            const auto samples = sampled(flow.size(), p_p, random);
            ASSERT_EQ(size_from(inferring(how, p_p), flow, samples, ipv6, repeat), samples.back() + 1) << p_p;
        }
    }
}

TEST(inferrer, every_kind_is_exact_at_one_byte_a_packet) {
    for (const kind how : {kind::unit, kind::paper, kind::model}) {
        expect_exact(how, generated(300, 1, ids::sequential));
    }
    expect_exact(kind::unit, generated(300, 1, ids::random));
}

TEST(inferrer, model_is_exact_on_constant_payloads_whatever_the_ip_ids) {
    for (const std::uint32_t payload : {1U, 536U, 1448U, 1460U}) {
        for (const ids habit : {ids::sequential, ids::zero, ids::random, ids::ipv6}) {
            for (const std::size_t size : {2U, 3U, 9U, 400U}) {
                SCOPED_TRACE(testing::Message()
                             << payload << " bytes, IDs " << static_cast<int>(habit) << ", " << size);
                expect_exact(kind::model, generated(size, payload, habit), habit == ids::ipv6);
            }
        }
    }
}

TEST(inferrer, sequential_ip_ids_count_pure_acks_and_varied_payloads) {
    packets varied = generated(300, 0, ids::sequential);
    std::mt19937 random(3);
    for (std::size_t i = 1; i + 1 < varied.size(); ++i) {
        varied[i].payload = i % 3 == 1 ? 0 : 200 + static_cast<std::uint32_t>(random() % 1200);
        varied[i + 1].seq = varied[i].seq + varied[i].payload;
    }
    expect_exact(kind::model, varied);
    expect_exact(kind::model, generated(300, 0, ids::sequential));
    expect_exact(kind::model, generated(300, 0, ids::sequential, 2920));
    expect_exact(kind::paper, generated(300, 0, ids::sequential, 2920));
}

TEST(inferrer, model_finds_the_stride_of_an_ack_flow_and_recounts) {
    packets flow = generated(40, 0, ids::ipv6, 1460);
    flow[0].flags |= tcp_ack;
    flow[0].ack = 0x9000'0000;
    // The first two advances could be single ACKs of two segments each.
    EXPECT_EQ(size_from(inferring(kind::model, 0.3), flow, {0, 2, 4, 7, 12}, true), 13U);
}

TEST(inferrer, model_takes_back_an_ip_id_that_was_close_by_chance) {
    packets flow = generated(40, 1460, ids::random);
    flow[3].ip_id = static_cast<std::uint16_t>(flow[0].ip_id + 5);
    EXPECT_EQ(size_from(inferring(kind::model, 0.3), flow, {0, 3, 9}), 10U);
}

TEST(inferrer, paper_tries_popular_sizes_and_then_acknowledgements) {
    const inferrer infer = inferring(kind::paper, 0.1);
    EXPECT_EQ(size_from(infer, generated(12, 536, ids::zero), {0, 11}), 12U);
    EXPECT_EQ(size_from(infer, generated(30, 0, ids::zero, 1460), {0, 1, 21}), 22U);
}

TEST(inferrer, a_late_packet_is_not_counted_twice) {
    for (const ids habit : {ids::sequential, ids::zero}) {
        EXPECT_EQ(size_from(inferring(kind::model, 0.5), generated(20, 1460, habit), {0, 4, 9, 8, 12}), 13U);
        EXPECT_EQ(size_from(inferring(kind::paper, 0.5), generated(20, 1460, habit), {0, 4, 9, 8, 12}), 13U);
        EXPECT_EQ(size_from(inferring(kind::unit, 0.5), generated(20, 1, habit), {0, 4, 9, 8, 12}), 13U);
    }
}

TEST(inferrer, a_repeated_syn_and_a_retransmission_are_packets) {
    for (const kind how : {kind::unit, kind::paper, kind::model}) {
        EXPECT_EQ(size_from(inferring(how, 0.5), generated(20, 1, ids::zero), {0, 0, 5, 5, 8}), 11U);
    }
}

TEST(inferrer, an_absurd_sequence_number_adds_few_packets_and_is_forgotten) {
    for (const kind how : {kind::unit, kind::paper, kind::model}) {
        for (const std::uint32_t start : {0x4000'0000U, 0xb000'0000U}) {
            packets flow = generated(20, 1, ids::zero);
            for (tcp_fields& tcp : flow) {
                tcp.seq += start;
            }
            flow.push_back({.flags = tcp_rst, .header_words = 5});
            EXPECT_EQ(size_from(inferring(how, 0.1), flow, {0, 5, 20, 9}), 11U);
            flow[0].header_words = 10;
            EXPECT_LT(size_from(inferring(how, 0.1), flow, {0, 5, 20}), 100U);
        }
    }
}

TEST(inferrer, syn_and_fin_alone_give_the_size_of_a_long_flow) {
    EXPECT_EQ(size_from(inferring(kind::unit, 0), generated(70'003, 1, ids::zero), {0, 70'002}), 70'003U);
    for (const ids habit : {ids::sequential, ids::zero}) {
        EXPECT_EQ(size_from(inferring(kind::model, 0), generated(70'003, 1460, habit), {0, 70'002}), 70'003U);
    }
    EXPECT_EQ(size_from(inferring(kind::model, 0), generated(514, 1, ids::sequential), {0, 513}), 514U);
}

TEST(inferrer, the_first_sample_need_not_be_a_syn) {
    for (const kind how : {kind::unit, kind::paper, kind::model}) {
        EXPECT_EQ(size_from(inferring(how, 0.1), generated(50, 1, ids::zero), {7, 20, 49}), 43U);
    }
}

TEST(inferrer, model_allows_for_the_handshake_ack_of_a_real_client) {
    const packets flow{{1000, 0, 0, 0, tcp_syn, 10}, {1001, 5001, 517, 0, tcp_ack | tcp_psh, 8}};
    int threes = 0;
    for (int seed = 0; seed < 200; ++seed) {
        threes += size_from(inferring(kind::model, 0.3), flow, {0, 1}, true, seed) == 3 ? 1 : 0;
    }
    EXPECT_GT(threes, 180);
}

TEST(inferrer, no_headers_give_a_gap_beyond_the_prior) {
    std::mt19937_64 random(5);
    // Every magnitude is as likely as any other.
    const auto number = [&] { return static_cast<std::uint32_t>(random() >> 32U >> random() % 33); };
    for (const kind how : {kind::unit, kind::paper, kind::model}) {
        for (const double p_p : {0.999999, 0.5, 0.01, 1e-9, 0.0}) {
            const inferrer infer = inferring(how, p_p);
            tcp_fields tcp{};
            inference_state flow{};
            for (int i = 0; i < 5000; ++i) {
                tcp = {tcp.seq + number(),
                       tcp.ack + number(),
                       number(),
                       static_cast<std::uint16_t>(tcp.ip_id + number()),
                       static_cast<std::uint8_t>(random()),
                       static_cast<std::uint8_t>(5 + random() % 11)};
                if (i % 10 == 0) {
                    flow = infer.begin(tcp, i % 30 == 0);
                }
                ASSERT_LE(infer.advance(flow, tcp, {number(), number(), random()}), 2 * gap_prior(p_p).longest + 255);
            }
        }
    }
}

}  // namespace
}  // namespace flowcensus::inference
