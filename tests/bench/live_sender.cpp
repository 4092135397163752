// Offers a capture's frames to a probe's net_memif port, over and over at a steady rate, for scripts/bench.
// Prints the packets offered, and those that found room in the port's ring.
// usage: live_sender CAPTURE SOCKET PACKETS_A_SECOND SECONDS
#include <fmt/core.h>
#include <sched.h>

#include <algorithm>
#include <chrono>
#include <cstring>
#include <stdexcept>
#include <thread>

#include "probe/input/dpdk/eal.hpp"
#include "probe/input/dpdk/port.hpp"
#include "probe/input/file/open.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::bench {
namespace {

using namespace std::chrono_literals;
using steady = std::chrono::steady_clock;

constexpr std::uint16_t burst_size = 32;

/// The start of a frame.
struct alignas(32) stored_frame {
    std::array<std::uint8_t, 94> bytes;
    std::uint8_t length;
    std::uint8_t ports_at;  ///< 0 if it has none.
};

std::vector<stored_frame> load_frames(const std::string& capture) {
    std::vector<stored_frame> stored;
    const auto source = input::open_captures({capture});
    for (packet::burst frames; source->receive(frames);) {
        for (std::size_t i = 0; i < frames.size; ++i) {
            stored_frame& frame = stored.emplace_back();
            frame.length = static_cast<std::uint8_t>(std::min<std::size_t>(frames.length[i], frame.bytes.size()));
            std::memcpy(frame.bytes.data(), frames.data[i], frame.length);
            packet::segment segment{};
            const packet::decoded found = packet::decode({frame.bytes.data(), frame.length}, frames.link, {}, segment);
            frame.ports_at = static_cast<std::uint8_t>(found.transport);
        }
    }
    return stored;
}

/// Returns how many of a burst of frames, from the `first` of the run, the port took. Each lap has new flows.
std::uint16_t send_burst(const dpdk::port& port, const dpdk::pool& mbufs, const std::vector<stored_frame>& frames,
                         std::uint64_t first) {
    std::array<rte_mbuf*, burst_size> burst{};
    if (rte_pktmbuf_alloc_bulk(mbufs.get(), burst.data(), burst_size) != 0) {
        throw std::runtime_error("the pool is empty");
    }
    const std::size_t lap_length = frames.size() / burst_size * burst_size;
    const auto lap = static_cast<std::uint8_t>(first / lap_length);
    const stored_frame* frame = &frames[first % lap_length];
    for (rte_mbuf* mbuf : burst) {
        char* const data = rte_pktmbuf_append(mbuf, frame->length);
        std::memcpy(data, frame->bytes.data(), frame->bytes.size());
        if (frame->ports_at != 0) {
            data[frame->ports_at - 2] = static_cast<char>(frame->bytes[frame->ports_at - 2] ^ lap);
        }
        ++frame;
    }
    const std::uint16_t taken = rte_eth_tx_burst(port.id(), 0, burst.data(), burst_size);
    rte_pktmbuf_free_bulk(burst.data() + taken, burst_size - taken);
    return taken;
}

void offer(const std::string& capture, const std::string& socket, double rate, std::chrono::duration<double> length) {
    const std::vector<stored_frame> frames = load_frames(capture);
    const dpdk::eal environment({}, {static_cast<unsigned>(sched_getcpu())}, {"--no-pci", "-m", "64"});
    const dpdk::pool mbufs({.mbufs = 1024, .cache = 256});
    dpdk::port port(fmt::format("net_memif0,role=client,socket={},socket-abstract=no,rsize=14,bsize=128", socket));
    port.configure({}, 1, 1024);
    port.start({&mbufs, 1});
    std::this_thread::sleep_for(300ms);  // The two ends agree on their rings in the background.

    const auto gap = std::chrono::duration_cast<steady::duration>(burst_size / rate * 1s);
    const steady::time_point start = steady::now();
    std::uint64_t offered = 0;
    std::uint64_t taken = 0;
    for (steady::time_point due = start, now = start; now - start < length; now = steady::now()) {
        if (now >= due) {
            taken += send_burst(port, mbufs, frames, offered);
            offered += burst_size;
            // A link does not make up for lost time.
            due = std::max<steady::time_point>(due + gap, now - 20us);
        }
    }
    std::this_thread::sleep_for(100ms);  // The ring goes with the port.
    fmt::print("{} {}\n", offered, taken);
}

}  // namespace
}  // namespace flowcensus::bench

int main(int argc, char** argv) {
    try {
        if (argc != 5) {
            throw std::runtime_error("usage: live_sender CAPTURE SOCKET PACKETS_A_SECOND SECONDS");
        }
        flowcensus::bench::offer(argv[1], argv[2], std::stod(argv[3]),
                                 std::chrono::duration<double>(std::stod(argv[4])));
        return 0;
    } catch (const std::exception& error) {
        fmt::print(stderr, "error: {}\n", error.what());
        return 1;
    }
}
