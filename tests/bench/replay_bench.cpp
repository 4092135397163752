#include <benchmark/benchmark.h>
#include <fcntl.h>
#include <fmt/core.h>

#include "base/posix/descriptor.hpp"
#include "benches.hpp"
#include "probe/input/dpdk/pmd_file.hpp"

namespace flowcensus::bench {
namespace {

/// Times one pass over a file that is already open.
void read_to_end(benchmark::State& state, std::uint16_t port_id) {
    std::int64_t packets = 0;
    while (state.KeepRunning()) {
        while (const std::uint16_t count = receive_and_free(port_id)) {
            packets += count;
        }
    }
    state.SetItemsProcessed(packets);
}

void stock_pmd(benchmark::State& state, const std::string& capture) {
    const posix::descriptor file(open(capture.c_str(), O_RDONLY));
    const dpdk::pool mbufs({.mbufs = 4096, .cache = 256});
    dpdk::port port(fmt::format("net_pcap0,rx_pcap=/dev/fd/{}", file.get()));
    port.configure({}, 1, 1024);
    port.start({&mbufs, 1});
    read_to_end(state, port.id());
}

/// The PMD as replay sets it up.
void tuned_pmd(benchmark::State& state, const std::string& capture) {
    const dpdk::pool mbufs = dpdk::make_replay_pool();
    const dpdk::pmd_file file(capture, mbufs);
    read_to_end(state, file.port_id());
}

}  // namespace

void register_replay(const std::string& capture) {
    benchmark::RegisterBenchmark("pmd/stock", stock_pmd, capture)->Iterations(1)->UseRealTime();
    benchmark::RegisterBenchmark("pmd/tuned", tuned_pmd, capture)->Iterations(1)->UseRealTime();
}

}  // namespace flowcensus::bench
