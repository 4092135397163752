#include "probe/table/speed.hpp"

#include <algorithm>
#include <cmath>
#include <cstring>
#include <vector>

#include "probe/inference/inferrer.hpp"
#include "probe/table/flow_table.hpp"

namespace flowcensus::table {

std::chrono::duration<double> measure_access_time(std::size_t records, double p_p) {
    // Far more than any cache holds; a larger table is no slower.
    records = std::clamp<std::size_t>(records, 1, 8'000'000);
    flow_table table({.capacity = records,
                      .inference = inference::kind::model,
                      .model = inference::load_model(""),
                      .infers = p_p < 1});
    table.open_bin(1, 0, {.p_p = p_p});

    const auto sample_of = [](std::uint64_t flow, const packet::tcp_fields& tcp) {
        sampling::sample made{.segment = {.tcp = tcp}, .stamp = sampling::sample::stamp_of(0, 1)};
        std::memcpy(made.segment.key.src.data(), &flow, sizeof flow);
        return made;
    };
    std::vector<sampling::sample> batch(4096);
    for (std::size_t flow = 0; flow < records;) {
        std::size_t count = 0;
        for (; count < batch.size() && flow < records; ++count) {
            batch[count] = sample_of(flow++, {.flags = packet::tcp_syn, .header_words = 10});
        }
        table.add({batch.data(), count});
    }

    random_stream random(0, purpose::coin);
    std::vector<std::uint32_t> next_seq(records, 1);
    const auto later_sample = [&] {
        constexpr std::uint32_t full = 1448;
        const std::uint32_t flow = random.below(records);
        const std::uint32_t missed = p_p < 1 ? random.geometric(-std::log1p(-std::max(p_p, 1e-4))) - 1 : 0;
        const std::uint32_t seq = next_seq[flow] + missed * (1 + random.below(full));
        next_seq[flow] = seq + full;
        return sample_of(flow, {.seq = seq, .ack = 1, .payload = full, .flags = packet::tcp_ack, .header_words = 8});
    };
    std::vector<std::chrono::duration<double>> times(501);
    for (auto& time : times) {
        std::generate(batch.begin(), batch.end(), later_sample);
        const auto start = std::chrono::steady_clock::now();
        table.add(batch);
        time = std::chrono::steady_clock::now() - start;
    }
    const auto median = times.begin() + std::ssize(times) / 2;
    std::nth_element(times.begin(), median, times.end());
    return *median / (2.0 * double(batch.size()));
}

}  // namespace flowcensus::table
