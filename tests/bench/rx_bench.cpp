#include <benchmark/benchmark.h>
#include <fmt/core.h>

#include <algorithm>
#include <chrono>
#include <thread>
#include <vector>

#include "base/posix/affinity.hpp"
#include "benches.hpp"
#include "probe/input/dpdk/rx_queue.hpp"
#include "probe/pipeline/rx_stage.hpp"
#include "traffic_port.hpp"

namespace flowcensus::bench {
namespace {

constexpr unsigned packets_a_pass = 4096;
constexpr int passes_a_block = 4;

struct null_port {
    null_port() {
        port.configure({}, 1, packets_a_pass);
        port.start({&mbufs, 1});
    }

    dpdk::pool mbufs{{.mbufs = packets_a_pass, .cache = 256}};
    dpdk::port port{"net_null0,size=64"};
};

/// Times passes of `step`, which returns its count of packets. Between passes, `input` gets new packets, untimed.
/// The result is that of the median block of passes, which leaves out the moments when a CPU was taken away.
template <class Step>
void time_passes(benchmark::State& state, traffic_port* input, Step step, std::size_t untimed_blocks = 128) {
    const auto pass = [&] {
        const auto start = std::chrono::steady_clock::now();
        for (std::size_t packets = 0; packets < packets_a_pass;) {
            packets += step();
        }
        const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
        if (input != nullptr) {
            input->renew(packets_a_pass);
        }
        return taken.count();
    };
    std::vector<double> blocks(untimed_blocks + 128);
    for (double& seconds : blocks) {
        for (int i = 0; i < passes_a_block; ++i) {
            seconds += pass();
        }
    }
    // The held flows and the search for copies start by looking at every packet, and then settle.
    const std::span settled = std::span(blocks).subspan(untimed_blocks);
    std::sort(settled.begin(), settled.end());
    while (state.KeepRunning()) {
        state.SetIterationTime(settled[settled.size() / 2]);
    }
    state.SetItemsProcessed(passes_a_block * packets_a_pass);
}

/// The least that any reader of a port does: it takes each frame's place and length, and gives the mbuf back.
void receive_loop(benchmark::State& state, traffic_port& input) {
    input.fill({"mix"});
    dpdk::rx_queue queue(input.id(), 0, input.mbufs());
    packet::burst frames;
    time_passes(state, &input, [&] { return queue.receive(frames) ? frames.size : 0; });
}

/// Stands for the table's lcore: polls as it does, and reads every sample.
void read_channel(const std::stop_token& stop, pipeline::sample_channel& channel, unsigned cpu) {
    const posix::scoped_affinity place(cpu);
    while (!stop.stop_requested()) {
        const auto samples = channel.samples.peek(1024);
        std::uint64_t stamps = 0;
        for (const sampling::sample& sample : samples) {
            stamps += sample.stamp;
        }
        benchmark::DoNotOptimize(stamps);
        channel.samples.release(samples.size());
        if (channel.turns.front() != nullptr) {
            channel.turns.pop();
        }
        if (samples.empty()) {
            __builtin_ia32_pause();
        }
    }
}

struct variant {
    std::string_view name;
    void (*change)(config::settings&, pipeline::rx_options&);
};

/// Each is a change from p_f = 0.01, without UDP flows or held flows.
constexpr auto variants = std::to_array<variant>({
    {"base", [](auto&, auto&) {}},
    {"udp", [](auto& settings, auto&) { settings.sampling.udp = true; }},
    {"hold", [](auto& settings, auto&) { settings.sampling.hold = config::sampling_settings{}.hold; }},
    {"defaults", [](auto& settings, auto&) { settings = {}; }},
    {"p_p", [](auto& settings, auto&) { settings.sampling.rates.p_p = 0.1; }},
    {"vlan_in_key", [](auto& settings, auto&) { settings.input.decode.vlan_in_key = true; }},
    {"remove_duplicates", [](auto& settings, auto&) { settings.input.remove_duplicates = true; }},
    {"avx2", [](auto&, auto& options) { options.width = std::min(options.width, sampling::vector_level::avx2); }},
    {"plain", [](auto&, auto& options) { options.width = sampling::vector_level::plain; }},
});

void whole_stage(benchmark::State& state, traffic_port& input, traffic_kind kind, variant tried, unsigned reader_cpu) {
    const pipeline::live_clock clock;
    config::settings settings;
    settings.sampling.rates.p_f = 0.01;
    settings.sampling.hold = 0;
    pipeline::rx_options options{.seed = 1, .pace = pipeline::pacing::live(clock)};
    tried.change(settings, options);
    // The stage waits for the reader, so that a dropped sample is never taken for speed.
    options.pace.full_ring = pipeline::wait_when_full;

    input.fill(kind);
    dpdk::rx_queue queue(input.id(), 0, input.mbufs());
    pipeline::rate_schedule schedule(settings.sampling.rates, settings.bins.follow);
    pipeline::sample_channel channel(settings.runtime.ring_size);
    const auto held = pipeline::held_channels_for(settings, options.seed, 0, true);
    std::vector<pipeline::held_channel*> holders;
    holders.reserve(held.size());
    for (const auto& owned : held) {
        holders.push_back(owned.get());
    }
    pipeline::rx_stage stage(settings, options, {&queue}, schedule, {&channel}, holders);
    const std::jthread reader(read_channel, std::ref(channel), reader_cpu);
    time_passes(
        state, &input, [&] { return stage.poll(); }, settings.sampling.hold != 0 ? 1024 : 128);

    const bins::counters totals = stage.figures().totals;
    if (totals.tcp + totals.udp < totals.packets - totals.packets / 100) {
        state.SkipWithError("the stage misread packets, or took them for copies");
    }
}

template <class Run>
void register_timed(const std::string& name, Run run) {
    benchmark::RegisterBenchmark(name.c_str(), run)->Iterations(1)->UseManualTime();
}

}  // namespace

std::uint16_t receive_and_free(std::uint16_t port_id) {
    std::array<rte_mbuf*, packet::burst::capacity> mbufs;
    const std::uint16_t count = rte_eth_rx_burst(port_id, 0, mbufs.data(), packet::burst::capacity);
    rte_pktmbuf_free_bulk(mbufs.data(), count);
    return count;
}

void register_rx(unsigned reader_cpu) {
    register_timed("rx/net_null", [null = on_demand<null_port>()](benchmark::State& state) {
        time_passes(state, nullptr, [id = null().port.id()] { return receive_and_free(id); });
    });
    for (const unsigned mbufs : {4096U, 32768U}) {
        const auto input = on_demand<traffic_port>(mbufs);
        register_timed(fmt::format("rx/{}/port", mbufs),
                       [=](benchmark::State& state) { receive_loop(state, input()); });
        for (const traffic_kind& kind : traffic_kinds) {
            for (const variant& tried : variants) {
                register_timed(fmt::format("rx/{}/{}/{}", mbufs, kind.name, tried.name),
                               [=](benchmark::State& state) { whole_stage(state, input(), kind, tried, reader_cpu); });
            }
        }
    }
}

}  // namespace flowcensus::bench
