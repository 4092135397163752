#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <string>

/// Each of these registers a family of benchmarks, which count packets or lookups as their items. EAL must be running.
namespace flowcensus::bench {

/// `reader_cpu` reads the ring that the RX stage fills.
void register_rx(unsigned reader_cpu);
void register_table(std::size_t flows);
void register_replay(const std::string& capture);

/// The yardstick: receives one burst from queue 0 and frees it. Returns its size.
std::uint16_t receive_and_free(std::uint16_t port_id);

/// A function that gives a fixture, and builds it only when a benchmark that was selected first asks.
template <class Fixture, class... Arguments>
std::function<Fixture&()> on_demand(Arguments... arguments) {
    return [=, made = std::make_shared<std::unique_ptr<Fixture>>()]() -> Fixture& {
        if (!*made) {
            *made = std::make_unique<Fixture>(arguments...);
        }
        return **made;
    };
}

}  // namespace flowcensus::bench
