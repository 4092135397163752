#include "probe/table/flow_table.hpp"

#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <cmath>
#include <map>
#include <set>
#include <tuple>
#include <utility>

#include "driven_table.hpp"

namespace flowcensus::table {
namespace {

std::vector<bins::flow_record> records_of(const std::vector<sample>& samples, bins::rates rates = {},
                                          bins::method method = bins::method::ds) {
    flow_table table({.capacity = 64, .method = method});
    table.open_bin(1, 0, rates);
    table.add(samples);
    return drained(table, 1, samples.back().time()).flows;
}

TEST(tag_bucket, vector_match_agrees_with_a_plain_loop) {
    random_stream random(1, purpose::index);
    for (int round = 0; round < 1000; ++round) {
        const auto few_values = [&] { return static_cast<std::uint8_t>(random.next() % 4 * 85); };
        tag_bucket bucket{{}, few_values()};
        std::generate(bucket.tags.begin(), bucket.tags.end(), few_values);
        const std::uint8_t tag = few_values();
        unsigned expected = 0;
        for (unsigned place = 0; place < tag_bucket::width; ++place) {
            expected |= bucket.tags[place] == tag ? 1U << place : 0;
        }
        ASSERT_EQ(bucket.matches(tag), expected);
        ASSERT_EQ(bucket.leads(tag) != 0, expected != 0 || bucket.passed != 0);
    }
}

TEST(flow_table, repeated_syn_stays_in_its_flow) {
    const auto flows = records_of({sample_of(1, tcp_syn, 9), sample_of(1, tcp_ack, 10), sample_of(1, tcp_syn, 9)});
    ASSERT_EQ(flows.size(), 1U);
    EXPECT_EQ(flows[0].size, 3U);
    EXPECT_EQ(flows[0].syns, 2U);
    EXPECT_TRUE(flows[0].ends_on_syn);
}

TEST(flow_table, syn_with_another_number_starts_a_new_flow) {
    const auto flows = records_of({sample_of(1, tcp_syn, 9), sample_of(1, tcp_syn, 500), sample_of(1, tcp_fin, 501)});
    ASSERT_EQ(flows.size(), 2U);
    EXPECT_EQ(flows[0].end, bins::flow_end::reused);
    EXPECT_EQ(flows[1].end, bins::flow_end::fin);
    EXPECT_EQ(flows[1].size, 2U);
}

TEST(flow_table, size_is_inferred_across_a_wrap_and_reordering) {
    const auto flows = records_of(
        {sample_of(1, tcp_syn, 0xfffffffd), sample_of(1, tcp_ack, 7, 1), sample_of(1, tcp_ack, 0xffffffff, 1)},
        {.p_p = 0.5});
    EXPECT_EQ(flows.at(0).packets, 3U);
    EXPECT_EQ(flows.at(0).size, 11U);
}

TEST(flow_table, bytes_are_counted_across_wraps_but_not_from_stray_resets) {
    std::vector<sample> samples{sample_of(1, tcp_syn, 99)};
    for (std::uint32_t step = 1; step <= 10; ++step) {
        samples.push_back(sample_of(1, tcp_ack, 100 + (step << 30U), 1000, step * micros_per_second));
    }
    samples.push_back(sample_of(1, tcp_ack, 100 + (10U << 30U), 1000));
    samples.push_back(sample_of(1, tcp_rst, 0xb0000000));
    EXPECT_EQ(records_of(samples).at(0).bytes, (10ULL << 30U) + 1000);
}

TEST(flow_table, two_ranges_of_numbers_on_one_key_count_only_their_data) {
    std::vector<sample> samples{sample_of(1, tcp_syn, 99)};
    for (std::uint32_t i = 0; i < 10; ++i) {
        samples.push_back(sample_of(1, tcp_ack, 100 + 50 * i, 50, i * micros_per_second));
        samples.push_back(sample_of(1, tcp_ack, 0x60000000 + 70 * i, 70, i * micros_per_second));
    }
    EXPECT_EQ(records_of(samples).at(0).bytes, 1200U);
    EXPECT_EQ(records_of({sample_of(1, tcp_syn, 0xffffff00), sample_of(1, tcp_rst, 0)}).at(0).bytes, 0U);
}

TEST(flow_table, audit_flow_counts_unsampled_packets_apart) {
    const auto flows = records_of({sample_of(1, tcp_syn), sample_of(1, tcp_ack, 1, 1, 0, 0),
                                   sample_of(1, tcp_ack, 2, 1), sample_of(1, tcp_ack, 3, 1, 0, 0)},
                                  {.p_p = 0.5, .audit = 1});
    EXPECT_EQ(flows.at(0).packets, 2U);
    EXPECT_EQ(flows.at(0).exact_to_last, 3U);
    EXPECT_EQ(flows.at(0).exact, 4U);
}

TEST(flow_table, sample_and_hold_keeps_all_after_the_first_sample) {
    const auto flows = records_of({sample_of(1, tcp_syn, 0, 0, 0, 0), sample_of(1, tcp_ack, 1, 1, 0, 0),
                                   sample_of(1, tcp_ack, 2, 1), sample_of(1, tcp_ack, 3, 1, 0, 0)},
                                  {.p_p = 0.5}, bins::method::sh);
    EXPECT_EQ(flows.at(0).size, 2U);
}

TEST(flow_table, flow_is_active_only_if_it_was_still_sending) {
    constexpr microtime second = micros_per_second;
    const auto flows =
        records_of({sample_of(1, tcp_syn), sample_of(2, tcp_syn), sample_of(2, tcp_ack, 1, 0, second),
                    sample_of(1, tcp_ack, 1, 0, 290 * second), sample_of(3, tcp_ack, 0, 0, 300 * second)});
    EXPECT_EQ(flows.at(0).end, bins::flow_end::active);
    EXPECT_EQ(flows.at(1).end, bins::flow_end::idle);
}

/// The table's contract, with a plain map and no limits.
class plain_table {
public:
    using sizes = std::multiset<std::pair<std::uint32_t, std::uint32_t>>;

    void add(const sample& next, int bin) {
        std::uint32_t flow = 0;
        std::memcpy(&flow, next.segment.key.src.data(), sizeof flow);
        const packet::tcp_fields& tcp = next.segment.tcp;
        const auto known = tracked_.find(flow);
        const bool open = known != tracked_.end() && flows_[known->second].bin >= first_open_;
        if (open && !(tcp.syn() && flows_[known->second].isn != tcp.seq)) {
            ++flows_[known->second].size;
        } else if (tcp.syn()) {
            tracked_[flow] = flows_.size();
            flows_.push_back({flow, tcp.seq, 1, bin});
        }
    }

    sizes close_oldest(sampling::hash_value threshold, const sampling::flow_hash& hash) {
        sizes closed;
        for (const entry& known : flows_) {
            if (known.bin == first_open_ && hash(sample_of(known.flow, 0).segment.key) <= threshold) {
                closed.emplace(known.flow, known.size);
            }
        }
        ++first_open_;
        return closed;
    }

private:
    struct entry {
        std::uint32_t flow;
        std::uint32_t isn;
        std::uint32_t size;
        int bin;
    };
    std::vector<entry> flows_;
    std::map<std::uint32_t, std::size_t> tracked_;
    int first_open_ = 0;
};

/// With one bin at a time the table may be too small, and must then hold exactly the flows under its final threshold.
void check_against_plain_table(bool crowded) {
    const auto seed = *rc::gen::arbitrary<std::uint64_t>();
    const auto steps = *rc::gen::scale(6, rc::gen::container<std::vector<std::uint32_t>>(
                                              rc::gen::resize(100, rc::gen::inRange<std::uint32_t>(0, 1U << 20U))));
    const int follow = crowded ? 0 : 1;
    flow_table table({.capacity = crowded ? 16U : 600U, .places = 3, .seed = seed});
    plain_table plain;
    int closed = 0;
    const auto close_both = [&] {
        plain_table::sizes found;
        const written_bin bin = drained(table, static_cast<bin_place>(1 + closed++ % 3));
        for (const bins::flow_record& record : bin.flows) {
            found.emplace(flow_of(record.key), record.size);
        }
        RC_ASSERT(found == plain.close_oldest(sampling::threshold_for(bin.p_f), sampling::flow_hash(seed)));
    };

    int bin = 0;
    std::vector<sample> batch;
    table.open_bin(1, 0, {});
    for (const std::uint32_t step : steps) {
        if (step % 97 == 0) {
            table.add(std::exchange(batch, {}));
            if (bin++ >= follow) {
                close_both();
            }
            table.open_bin(static_cast<bin_place>(1 + bin % 3), 0, {});
        }
        batch.push_back(sample_of(step % 50, (step >> 8U) % 3 == 0 ? tcp_syn : tcp_ack, (step >> 12U) % 2));
        plain.add(batch.back(), bin);
    }
    table.add(batch);
    for (int open = std::min(bin, follow); open >= 0; --open) {
        close_both();
    }
    RC_ASSERT(table.used() == 0U);
    const bins::counters& tally = table.tally();
    RC_ASSERT(tally.recorded + tally.untracked + tally.unselected == steps.size());
}

TEST(flow_table, agrees_with_a_plain_map) {
    setenv("RC_PARAMS", "seed=1 max_success=150", 0);
    EXPECT_TRUE(rc::check([] { check_against_plain_table(false); }));
    EXPECT_TRUE(rc::check([] { check_against_plain_table(true); }));
}

/// IPv4, IPv6 that differs only late in an address, and UDP, mostly in step. Spells of hits and of misses take turns.
std::vector<sample> varied_samples(std::uint32_t flows, random_stream& random) {
    std::vector<std::uint32_t> next_seq(flows);
    std::vector<sample> samples;
    for (std::uint32_t i = 0; i < 40 * flows; ++i) {
        const auto draw = [&](std::uint32_t limit) { return static_cast<std::uint32_t>(random.next() % limit); };
        const std::uint32_t flow = draw(flows);
        const bool stranger = i / 1000 % 3 == 2 && draw(4) != 0;
        const std::uint8_t rare = std::array{tcp_syn, tcp_fin, tcp_rst}[draw(3)];
        const std::uint8_t flags = next_seq[flow] == 0 ? tcp_syn : (draw(100) == 0 ? rare : tcp_ack);
        const std::uint32_t payload = flags == tcp_syn ? 0 : draw(3) * 700;
        const std::uint32_t seq = next_seq[flow] - (draw(20) == 0 ? 700 : 0);
        sample made =
            sample_of(flow / 4 + (stranger ? flows : 0), flags, seq, payload, 100 + i - draw(4), draw(10) != 0);
        next_seq[flow] = seq + payload + (flags == tcp_syn ? 1 : 0);
        if (flow % 4 >= 2) {
            made.segment.key.scope = flow_key::ipv6_bit;
            (flow % 8 < 4 ? made.segment.key.src : made.segment.key.dst)[4 + flow % 12] = flow % 4;
        } else if (flow % 4 == 1 && !stranger) {
            made.segment.tcp = {.payload = payload, .header_words = packet::udp_header_words};
        }
        samples.push_back(made);
    }
    return samples;
}

TEST(flow_table, batches_give_what_one_sample_at_a_time_gives) {
    random_stream random(1, purpose::index);
    for (const bins::rates rates : {bins::rates{}, {.audit = 0.2}, {.p_p = 0.9}}) {
        for (const std::size_t capacity : {500, 3000}) {
            const std::vector<sample> samples = varied_samples(2000, random);
            // A budget, even one that costs nothing, takes each sample through the whole search.
            access_budget free_budget({.sram_access{}, .dram_access{}}, 1);
            const auto outcome = [&](access_budget* budget) {
                flow_table table({.capacity = capacity, .udp_timeout = 5000});
                table.open_bin(1, 0, rates);
                table.add(samples, budget);
                const bins::counters tally = table.tally();
                const written_bin bin = drained(table, 1, samples.back().time());
                std::vector<std::tuple<bins::flow_counts, flow_key, microtime, microtime>> rows;
                rows.reserve(bin.flows.size());
                for (const bins::flow_record& row : bin.flows) {
                    rows.emplace_back(row, row.key, row.first, row.last);
                }
                return std::tuple(rows, bin.udp_p_f, tally.recorded, tally.udp_recorded, tally.untracked,
                                  tally.unsampled, tally.audited, tally.unselected);
            };
            const auto batched = outcome(nullptr);
            EXPECT_GT(std::get<0>(batched).size(), capacity / 4);
            EXPECT_TRUE(batched == outcome(&free_budget)) << capacity << " records at p_p " << rates.p_p;
        }
    }
}

TEST(flow_table, lowering_p_f_leaves_the_count_unbiased) {
    constexpr int seeds = 300;
    constexpr double flows = 6400;
    const std::vector<sample> flood = syns_of(0, flows);
    double sum = 0;
    double variance = 0;
    for (std::uint64_t seed = 0; seed < seeds; ++seed) {
        flow_table table({.capacity = 64, .seed = seed});
        table.open_bin(1, 0, {});
        table.add(flood);
        const written_bin bin = drained(table);
        ASSERT_LE(bin.flows.size(), 64U);
        sum += double(bin.flows.size()) / bin.p_f;
        variance += flows * (1 - bin.p_f) / bin.p_f;
    }
    EXPECT_NEAR(sum, seeds * flows, 4 * std::sqrt(variance));
}

TEST(flow_table, flood_pays_for_the_room_that_its_neighbours_need) {
    flow_table table({.capacity = 1000, .places = 3});
    bin_place place = 0;
    for (const auto& syns : {syns_of(0, 200), syns_of(1000, 100'000), syns_of(200, 200)}) {
        table.open_bin(++place, 0, {});
        table.add(syns);
    }
    EXPECT_EQ(drained(table).flows.size(), 200U);
    EXPECT_LT(drained(table, 2).p_f, 0.01);
    EXPECT_EQ(drained(table, 3).flows.size(), 200U);
}

TEST(flow_table, colliding_keys_cost_a_bounded_search_and_are_counted) {
    const table_options options{.capacity = 900};
    const tag_index twin(options.capacity, options.seed, 0, false);
    std::vector<sample> colliding;
    for (std::uint32_t flow = 0; colliding.size() < 400; ++flow) {
        if (twin.address_of(sample_of(flow, 0).segment.key).bucket == 5) {
            colliding.push_back(sample_of(flow, tcp_syn));
        }
    }
    flow_table table(options);
    table.open_bin(1, 0, {});
    table.add(colliding);
    constexpr std::size_t reachable = std::size_t{tag_index::longest_probe} * tag_bucket::width;
    EXPECT_EQ(table.tally().recorded, reachable);
    EXPECT_EQ(table.tally().dropped_collision, colliding.size() - reachable);
    EXPECT_LE(table.accesses().sram, colliding.size() * 2 * tag_index::longest_probe);
    EXPECT_EQ(drained(table).flows.size(), reachable);
}

TEST(flow_table, one_key_reused_without_end_does_not_stall_it) {
    flow_table table({.capacity = 16});
    table.open_bin(1, 0, {});
    std::vector<sample> syns(5000);
    std::generate(syns.begin(), syns.end(), [isn = 0U]() mutable { return sample_of(1, tcp_syn, ++isn); });
    table.add(syns);
    EXPECT_EQ(table.tally().recorded + table.tally().unselected, syns.size());
    EXPECT_LT(drained(table).p_f, 1);
}

TEST(flow_table, one_huge_flow_costs_one_record_and_its_size_stops_at_the_limit) {
    // At this rate a step of 2^20 is an ordinary gap, and the steps add up to more than 2^32 packets.
    constexpr std::uint32_t steps = 5000;
    std::vector<sample> samples{sample_of(1, tcp_syn)};
    for (std::uint32_t step = 1; step <= steps; ++step) {
        samples.push_back(sample_of(1, tcp_ack, step << 20U, 1));
    }
    flow_table table({.capacity = 16});
    table.open_bin(1, 0, {.p_p = 1e-6});
    table.add(samples);
    EXPECT_EQ(table.used(), 1U);
    EXPECT_LE(table.accesses().dram, 2 * samples.size());
    const written_bin bin = drained(table);
    EXPECT_EQ(bin.flows.at(0).packets, steps + 1);
    EXPECT_EQ(bin.flows.at(0).size, std::numeric_limits<std::uint32_t>::max());
}

TEST(flow_table, tags_answer_nearly_all_misses) {
    constexpr std::uint32_t flows = 20'000;
    flow_table table({.capacity = flows});
    table.open_bin(1, 0, {});
    table.add(syns_of(0, flows));
    std::vector<sample> strangers = syns_of(flows, flows);
    for (sample& stranger : strangers) {
        stranger.segment.tcp.flags = tcp_ack;
    }
    const access_counts before = table.accesses();
    table.add(strangers);
    EXPECT_EQ(table.tally().untracked, flows);
    EXPECT_GE((table.accesses() - before).sram, flows);
    EXPECT_LT((table.accesses() - before).dram, flows / 20);
}

TEST(flow_table, enforced_budget_drops_what_the_memory_could_not_serve) {
    // An update is one SRAM and two DRAM accesses, 4 us in all, and a sample arrives every 1 us.
    using std::chrono::microseconds;
    access_budget budget({1024, microseconds(1), microseconds(3) / 2.0}, 1);
    flow_table table({.capacity = 16});
    table.open_bin(1, 0, {});
    std::vector<sample> samples{sample_of(1, tcp_syn)};
    for (microtime time = 1; time < 10'000; ++time) {
        samples.push_back(sample_of(1, tcp_ack, 1, 0, time));
    }
    table.add(samples, &budget);
    EXPECT_NEAR(double(table.tally().recorded), 2500, 10);
    EXPECT_EQ(table.tally().recorded + table.tally().dropped_budget, samples.size());
}

}  // namespace
}  // namespace flowcensus::table
