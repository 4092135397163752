#pragma once

#include <cstddef>
#include <span>
#include <type_traits>

#include "base/posix/page_array.hpp"

struct rte_ring;

namespace flowcensus::pipeline {

/// A single-producer, single-consumer rte_ring on memory of its own, so it needs no EAL. Both sides work in place.
/// The memory is first touched here, which puts it on the constructing thread's NUMA node.
class untyped_ring {
public:
    /// `slots` is a power of two; one of them stays unused.
    untyped_ring(std::size_t element_size, std::size_t slots);

    [[nodiscard]] std::size_t size() const;
    [[nodiscard]] std::size_t room() const;
    [[nodiscard]] double fill() const;

    /// Hands the first `count` reserved elements to the consumer, and gives up the rest.
    void commit(std::size_t count);
    /// Frees the first `count` elements peeked at, and leaves the rest in the ring.
    void release(std::size_t count);

protected:
    struct stretch {
        void* start;
        std::size_t count;
    };
    stretch reserve_stretch(std::size_t most);
    stretch peek_stretch(std::size_t most);

private:
    unsigned element_size_;
    posix::page_array<std::byte> memory_;
    rte_ring* ring_;
};

template <class Element>
requires std::is_trivially_copyable_v<Element>
class ring : public untyped_ring {
public:
    explicit ring(std::size_t slots) : untyped_ring(sizeof(Element), slots) {}

    /// Up to `most` consecutive free elements. Follow it with commit().
    std::span<Element> reserve(std::size_t most) {
        const stretch free = reserve_stretch(most);
        return {static_cast<Element*>(free.start), free.count};
    }

    /// Up to `most` consecutive elements, oldest first. Follow it with release().
    std::span<const Element> peek(std::size_t most) {
        const stretch held = peek_stretch(most);
        return {static_cast<const Element*>(held.start), held.count};
    }

    /// There must be room.
    void push(const Element& element) {
        reserve(1).front() = element;
        commit(1);
    }

    /// The oldest element, or null. It stays in the ring, and valid, until pop().
    const Element* front() {
        const std::span<const Element> oldest = peek(1);
        release(0);
        return oldest.empty() ? nullptr : oldest.data();
    }

    void pop() { release(peek(1).size()); }
};

}  // namespace flowcensus::pipeline
