#include "probe/input/dpdk/live_queue.hpp"

#include <rte_mbuf.h>
#include <rte_mbuf_dyn.h>

namespace flowcensus::dpdk {

bool live_queue::receive(packet::burst& frames) {
    const bool more = queue_.receive(frames);
    if (!open_.load(std::memory_order_relaxed)) [[unlikely]] {
        if (frames.size == 0) {
            caught_up_.store(true, std::memory_order_relaxed);
        }
        frames.size = 0;
    }
    frames.mtu = mtu_.load(std::memory_order_relaxed);
    frames.timed = time_field_ >= 0 && more;
    for (std::size_t i = 0; frames.timed && i < frames.size; ++i) {
        frames.time[i] = *RTE_MBUF_DYNFIELD(queue_.held()[i], time_field_, const microtime*);
    }
    return more;
}

}  // namespace flowcensus::dpdk
