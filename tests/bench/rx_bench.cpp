#include <benchmark/benchmark.h>
#include <fmt/core.h>
#include <rte_eth_ring.h>

#include <cstring>
#include <stdexcept>

#include "benches.hpp"
#include "lab/synth/generator.hpp"
#include "probe/input/dpdk/port.hpp"
#include "probe/input/dpdk/rx_queue.hpp"
#include "probe/pipeline/rx_stage.hpp"

namespace flowcensus::bench {
namespace {

constexpr unsigned recycled_mbufs = 4096;
constexpr int bursts_per_iteration = 256;

struct null_port {
    null_port() {
        port.configure({}, 1, recycled_mbufs);
        port.start({&mbufs, 1});
    }

    dpdk::pool mbufs{{.mbufs = recycled_mbufs, .cache = 256}};
    dpdk::port port{"net_null0,size=64"};
};

struct traffic_kind {
    const char* name;
    const char* sizes;
    double ipv6_share;
};

/// A net_ring port whose ring is the pool's own free list, so an mbuf that is freed arrives again.
struct recycling_port {
    explicit recycling_port(traffic_kind kind) : port(attach(kind.name)) {
        port.configure({}, 1, recycled_mbufs);
        port.start({&mbufs, 1});
        fill(kind);
    }

    std::string attach(const char* name) const {
        auto* free_list = static_cast<rte_ring*>(mbufs.get()->pool_data);
        if (rte_eth_from_rings(name, &free_list, 1, &free_list, 1, 0) < 0) {
            throw std::runtime_error("cannot make a net_ring port");
        }
        return fmt::format("net_ring_{}", name);
    }

    /// Takes the packets from well into the traffic, where old flows and new ones are mixed as on a link.
    void fill(traffic_kind kind) const {
        const auto traffic = synth::generate({.sizes = analysis::parse_distribution(kind.sizes, "sizes"),
                                              .flows = 2'000'000,
                                              .ipv6_share = kind.ipv6_share});
        packet::burst frames;
        for (std::size_t skipped = 0; skipped < 1'000'000 && traffic->receive(frames);) {
            skipped += frames.size;
        }
        std::vector<rte_mbuf*> filled;
        while (filled.size() < recycled_mbufs && traffic->receive(frames)) {
            for (std::size_t i = 0; i < frames.size && filled.size() < recycled_mbufs; ++i) {
                filled.push_back(rte_pktmbuf_alloc(mbufs.get()));
                const auto length = static_cast<std::uint16_t>(frames.length[i]);
                std::memcpy(rte_pktmbuf_append(filled.back(), length), frames.data[i], length);
            }
        }
        rte_pktmbuf_free_bulk(filled.data(), static_cast<unsigned>(filled.size()));
    }

    dpdk::pool mbufs{{.mbufs = recycled_mbufs}};
    dpdk::port port;
};

void bare_loop(benchmark::State& state, std::uint16_t port_id) {
    std::int64_t packets = 0;
    while (state.KeepRunning()) {
        for (int i = 0; i < bursts_per_iteration; ++i) {
            packets += receive_and_free(port_id);
        }
    }
    state.SetItemsProcessed(packets);
}

void source_alone(benchmark::State& state, const recycling_port& input) {
    dpdk::rx_queue queue(input.port.id(), 0, input.mbufs);
    packet::burst frames;
    std::int64_t packets = 0;
    while (state.KeepRunning()) {
        for (int i = 0; i < bursts_per_iteration; ++i) {
            queue.receive(frames);
            packets += static_cast<std::int64_t>(frames.size);
        }
    }
    state.SetItemsProcessed(packets);
}

/// Stands for the table's lcore: frees the ring's slots without reading them.
template <class Ring>
std::size_t discard_all(Ring& ring) {
    const std::size_t count = ring.peek(ring.size()).size();
    ring.release(count);
    return count;
}

void whole_stage(benchmark::State& state, const recycling_port& input, bins::rates rates,
                 sampling::vector_level width) {
    const config::settings settings;
    dpdk::rx_queue queue(input.port.id(), 0, input.mbufs);
    const pipeline::live_clock clock;
    pipeline::rate_schedule schedule(rates, settings.bins.follow);
    pipeline::sample_channel channel(settings.runtime.ring_size);
    pipeline::rx_stage stage(settings, {.seed = 1, .pace = pipeline::pacing::live(clock), .width = width}, {&queue},
                             schedule, {&channel});
    std::size_t packets = 0;
    std::size_t samples = 0;
    while (state.KeepRunning()) {
        for (int i = 0; i < bursts_per_iteration; ++i) {
            packets += stage.poll();
        }
        samples += discard_all(channel.samples);
        discard_all(channel.turns);
    }
    const bins::counters totals = stage.figures().totals;
    if (totals.tcp != totals.packets || totals.dropped_ring != 0) {
        state.SkipWithError("the stage lost or misread packets");
    }
    state.SetItemsProcessed(static_cast<std::int64_t>(packets));
    state.counters["pushed_share"] = static_cast<double>(samples) / static_cast<double>(packets);
}

}  // namespace

std::uint16_t receive_and_free(std::uint16_t port_id) {
    std::array<rte_mbuf*, packet::burst::capacity> mbufs;
    const std::uint16_t count = rte_eth_rx_burst(port_id, 0, mbufs.data(), packet::burst::capacity);
    rte_pktmbuf_free_bulk(mbufs.data(), count);
    return count;
}

void register_rx() {
    benchmark::RegisterBenchmark(
        "rx/bare", [null = on_demand<null_port>()](benchmark::State& state) { bare_loop(state, null().port.id()); });
    for (const traffic_kind kind : {traffic_kind{"ipv4", "pareto:0.7,1e5", 0},
                                    traffic_kind{"ipv6", "pareto:0.7,1e5", 1}, traffic_kind{"syn", "fixed:1", 0}}) {
        const auto input = on_demand<recycling_port>(kind);
        benchmark::RegisterBenchmark(fmt::format("source/{}", kind.name).c_str(),
                                     [=](benchmark::State& state) { source_alone(state, input()); });
        for (const double p_p : {1.0, 0.1}) {
            for (const sampling::vector_level width : sampling::supported_vector_levels()) {
                const std::string name = fmt::format("rx/{}/{}/{}", kind.name, p_p,
                                                     sampling::vector_level_names[static_cast<std::size_t>(width)]);
                benchmark::RegisterBenchmark(name.c_str(), [=](benchmark::State& state) {
                    whole_stage(state, input(), {.p_f = 0.01, .p_p = p_p}, width);
                });
            }
        }
    }
}

}  // namespace flowcensus::bench
