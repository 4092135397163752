#pragma once

#include <chrono>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "bins/method.hpp"
#include "bins/storage/storage_options.hpp"
#include "probe/inference/kind.hpp"
#include "probe/input/file/file_order.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::config {

inline constexpr unsigned most_table_lcores = 16;

inline constexpr std::uint64_t most_records = 1U << 28U;
inline constexpr unsigned most_follow = 1000;

enum class reader_kind : std::uint8_t { automatic, pmd, direct };

struct input_settings {
    std::vector<std::string> pcap;   ///< Files and directories, read as one stream.
    std::vector<std::string> ports;  ///< PCI addresses or DPDK vdev strings.
    std::string interface;           ///< A kernel interface.
    unsigned rx_queues = 1;          ///< For each port, at most 16. In replay, RX lcores that share the flows by hash.
    input::file_order order = input::file_order::time;
    reader_kind reader = reader_kind::automatic;
    unsigned rx_descriptors = 4096;  ///< For each queue.
    unsigned mbufs = 0;              ///< For each queue; 0 sizes the pool from the descriptors.
    unsigned mtu = 9000;             ///< Lowered to what the device allows.
    bool promiscuous = true;
    packet::decode_options decode;                     ///< input.tunnels, tunnel_ports, vlan_in_key and tunnel_in_key.
    bool remove_duplicates = false;                    ///< Drop a mirror port's copies before sampling.
    std::chrono::microseconds duplicate_window{2000};  ///< The longest delay of such a copy.

    [[nodiscard]] bool live() const { return pcap.empty(); }
    [[nodiscard]] std::optional<std::chrono::microseconds> removal_window() const {
        return remove_duplicates ? std::optional(duplicate_window) : std::nullopt;
    }
};

struct sampling_settings {
    bins::method method = bins::method::ds;
    bins::rates rates;  ///< As given, with `auto` worked out; bins::rates_in_force() applies the method.
    bool prefilter = true;
    inference::kind inference = inference::kind::model;
    std::string model;  ///< A file from `flowcensus train`; empty for the built-in one.
    std::optional<std::uint64_t> seed;
    std::uint32_t hold = 16384;  ///< Held flows for each RX queue; 0 is off.
    bool udp = false;
    std::chrono::seconds udp_timeout{60};
};

struct budget_settings {
    std::optional<double> link_rate;  ///< Bits a second.
    std::optional<double> active_flows;
    std::uint64_t sram_size = 2ULL << 20U;
    std::chrono::duration<double> sram_access{5e-9};
    std::chrono::duration<double> dram_access{100e-9};
    bool enforce = false;
};

struct table_settings {
    std::uint64_t size = 1'000'000;  ///< Flow records in all: at least 16 for each table lcore.
    unsigned lcores = 1;             ///< Table lcores that share the flows by hash.
    budget_settings budget;
};

struct bin_settings {
    std::chrono::seconds seconds{60};  ///< 0 makes the whole input one bin.
    unsigned follow = 4;
    std::chrono::seconds max_jump{3600};  ///< A larger step in a capture's time must be borne out by the next packets.
    std::optional<std::chrono::seconds> carry;  ///< None for `auto`.

    /// The idle time that ends a carried flow; 0 if none is carried.
    [[nodiscard]] std::chrono::seconds carry_in_force() const {
        return carry.value_or(std::chrono::minutes(follow != 0 ? 30 : 0));
    }
};

struct export_settings {
    bins::storage_options storage;
    std::string ipfix;                   ///< udp://HOST:PORT or tcp://HOST:PORT; empty for none.
    std::uint64_t ipfix_rate = 100'000;  ///< Records a second over UDP.
};

struct runtime_settings {
    std::vector<unsigned> cpus;       ///< CPUs for the RX, table and exporter lcores, in that order; empty to choose.
    std::uint32_t ring_size = 32768;  ///< Samples in each ring: a power of two from 256 to 2^24.
    std::string user;                 ///< Become this user once the ports are open.
};

struct settings {
    std::string name;
    input_settings input;
    sampling_settings sampling;
    table_settings table;
    bin_settings bins;
    export_settings output;      ///< The `export` section.
    std::string metrics_listen;  ///< HOST:PORT; empty for none.
    runtime_settings runtime;
};

}  // namespace flowcensus::config
