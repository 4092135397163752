// The stages' benchmarks, which scripts/bench runs and reads.
// usage: stage_bench [--benchmark_OPTION]... [TABLE_FLOWS [CAPTURE]]
#include <benchmark/benchmark.h>
#include <sched.h>

#include <iostream>

#include "base/posix/affinity.hpp"
#include "base/text/quantity.hpp"
#include "benches.hpp"
#include "probe/input/dpdk/eal.hpp"

namespace flowcensus::bench {
namespace {

void run_benchmarks(const std::vector<std::string>& words) {
    const auto cpu = static_cast<unsigned>(sched_getcpu());
    const std::vector<unsigned> allowed = posix::allowed_cpus();
    const unsigned reader_cpu = allowed.front() != cpu ? allowed.front() : allowed.back();
    dpdk::eal environment({}, {cpu}, {"--no-pci", "-m", "64"});
    register_rx(reader_cpu);
    register_table(words.empty() ? 4'000'000 : text::parse_count(words[0], "TABLE_FLOWS", 1000, 100'000'000));
    if (words.size() > 1) {
        register_replay(words[1]);
    }
    environment.launch(0, [] {
        benchmark::RunSpecifiedBenchmarks();
        benchmark::ClearRegisteredBenchmarks();  // The fixtures must go before EAL does.
    });
    environment.wait();
}

}  // namespace
}  // namespace flowcensus::bench

int main(int argc, char** argv) {
    try {
        benchmark::Initialize(&argc, argv);
        flowcensus::bench::run_benchmarks({argv + 1, argv + argc});
        return 0;
    } catch (const std::exception& error) {
        std::cerr << "error: " << error.what() << '\n';
        return 1;
    }
}
