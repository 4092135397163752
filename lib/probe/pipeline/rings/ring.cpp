#include "probe/pipeline/rings/ring.hpp"

// Selects the ring's acquire and release atomics over its volatile accesses. On x86 the instructions are the same,
// but ThreadSanitizer can follow these.
#define RTE_USE_C11_MEM_MODEL
#include <rte_ring.h>

#include <algorithm>
#include <stdexcept>

namespace flowcensus::pipeline {

untyped_ring::untyped_ring(std::size_t element_size, std::size_t slots)
    : element_size_(static_cast<unsigned>(element_size)),
      memory_(sizeof(rte_ring) + element_size * slots, true),
      ring_(reinterpret_cast<rte_ring*>(memory_.data())) {
    if (!rte_is_power_of_2(static_cast<std::uint32_t>(slots)) ||
        rte_ring_init(ring_, "flowcensus", static_cast<unsigned>(slots), RING_F_SP_ENQ | RING_F_SC_DEQ) != 0) {
        throw std::invalid_argument("a ring's size must be a power of two");
    }
}

std::size_t untyped_ring::size() const {
    // The consumer's tail is read first, so that a third thread never sees it ahead of the producer's.
    const std::uint32_t taken = __atomic_load_n(&ring_->cons.tail, __ATOMIC_ACQUIRE);
    const std::uint32_t given = __atomic_load_n(&ring_->prod.tail, __ATOMIC_ACQUIRE);
    return std::min(given - taken, ring_->capacity);
}

std::size_t untyped_ring::room() const {
    return ring_->capacity - size();
}

double untyped_ring::fill() const {
    return double(size()) / ring_->capacity;
}

untyped_ring::stretch untyped_ring::reserve_stretch(std::size_t most) {
    rte_ring_zc_data where{};
    rte_ring_enqueue_zc_burst_elem_start(ring_, element_size_, static_cast<unsigned>(most), &where, nullptr);
    return {where.ptr1, where.n1};
}

void untyped_ring::commit(std::size_t count) {
    rte_ring_enqueue_zc_elem_finish(ring_, static_cast<unsigned>(count));
}

untyped_ring::stretch untyped_ring::peek_stretch(std::size_t most) {
    rte_ring_zc_data where{};
    rte_ring_dequeue_zc_burst_elem_start(ring_, element_size_, static_cast<unsigned>(most), &where, nullptr);
    return {where.ptr1, where.n1};
}

void untyped_ring::release(std::size_t count) {
    // A consumer that polls an empty ring would otherwise keep taking this cache line from the producer.
    if (ring_->cons.head != ring_->cons.tail) {
        rte_ring_dequeue_zc_elem_finish(ring_, static_cast<unsigned>(count));
    }
}

}  // namespace flowcensus::pipeline
