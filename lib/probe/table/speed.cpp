#include "probe/table/speed.hpp"

#include <algorithm>
#include <vector>

#include "probe/table/flow_table.hpp"

namespace flowcensus::table {

std::chrono::duration<double> measure_access_time(std::size_t records) {
    // Far more than any cache holds; a larger table is no slower.
    records = std::clamp<std::size_t>(records, 1, 8'000'000);
    flow_table table({.capacity = records});
    table.open_bin(1, 0, {});

    const auto sample_of = [](std::uint64_t flow, std::uint8_t flags) {
        sampling::sample made{.segment = {.tcp = {.flags = flags}}, .stamp = sampling::sample::stamp_of(0, 1)};
        std::memcpy(made.segment.key.src.data(), &flow, sizeof flow);
        return made;
    };
    std::vector<sampling::sample> batch(4096);
    for (std::size_t flow = 0; flow < records;) {
        std::size_t count = 0;
        for (; count < batch.size() && flow < records; ++count) {
            batch[count] = sample_of(flow++, packet::tcp_syn);
        }
        table.add({batch.data(), count});
    }

    random_stream random(0, purpose::coin);
    std::vector<std::chrono::duration<double>> times(501);
    for (auto& time : times) {
        std::generate(batch.begin(), batch.end(), [&] { return sample_of(random.next() % records, packet::tcp_ack); });
        const auto start = std::chrono::steady_clock::now();
        table.add(batch);
        time = std::chrono::steady_clock::now() - start;
    }
    const auto median = times.begin() + std::ssize(times) / 2;
    std::nth_element(times.begin(), median, times.end());
    return *median / (2.0 * double(batch.size()));
}

}  // namespace flowcensus::table
