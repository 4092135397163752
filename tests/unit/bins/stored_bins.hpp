#pragma once

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include <sys/resource.h>

#include "bins/bin.hpp"
#include "support/scratch_directory.hpp"

namespace flowcensus::bins::stored_bins {

inline bin made_bin(std::uint64_t sequence, std::size_t flows = 1, const std::string& probe = "edge") {
    bin made{{{.probe = probe, .run = "00000000000000ab", .sequence = sequence, .start = 1'700'000'040}}};
    for (std::uint32_t i = 0; i < flows; ++i) {
        made.flows.push_back({{.bytes = std::uint64_t{i} * i * 7919, .packets = 1, .size = 1}});
        made.summary.sizes.add(made.flows.back());
    }
    made.summary.header.counters.flows = flows;
    return made;
}

/// A bin with every kind of file: a UDP flow between two TCP flows, and a revision of each protocol.
inline bin bin_with_all_parts(std::uint64_t sequence) {
    bin made = made_bin(sequence, 2);
    const flow_key key{{192, 0, 2, 1}, {198, 51, 100, 7}, __builtin_bswap16(443), __builtin_bswap16(50000)};
    const flow_record udp{{.bytes = 2400, .packets = 2, .size = 2, .end = flow_end::idle}, protocol::udp, {}, key};
    made.flows.insert(made.flows.begin() + 1, udp);
    made.summary.udp_sizes.add(udp);
    made.summary.header.udp = {0.25, 60, 1, 1, 3};
    made.summary.header.carry = {1800, {{900, 9e5}, {80.5, 7e4}, {6, 5e3}}, {4, {40, 4e4}, {10, 1e4}}, {8, {16, 1e3}}};
    const flow_counts before{5000, 1448, 4, 9, 12, 10, 1, flow_end::active, false, span_kind::certain};
    const flow_counts after{90'000, 100, 30, 70, 71, 69, 2, flow_end::fin, false, span_kind::drawn};
    made.revised = {
        {{0, 1'699'999'980, 7, 0, 0.5, 0.125, protocol::tcp, before, after},
         flow_role::server,
         key,
         1'000'000,
         2'000'000,
         3'500'000},
        {{0, 1'699'999'980, UINT64_MAX, 0, 1, 1, protocol::udp, udp, {.bytes = 6000, .packets = 5, .size = 5}},
         {},
         key}};
    for (const revised_flow& flow : made.revised) {
        made.summary.revisions.push_back(flow.change);
    }
    return made;
}

/// A held flow of its own, a revised one, and one whose start was not seen.
inline bin bin_with_held_flows() {
    bin made = made_bin(1);
    const flow_key key{{192, 0, 2, 1}, {198, 51, 100, 7}, __builtin_bswap16(443), __builtin_bswap16(50000)};
    made.summary.header.held = {0.0625, false, 3, 900, 70};
    made.summary.header.udp_held = {0.03125, true};
    made.held = {{{1, 120, {}, {7000, 6, 1448, 16}, 6}, protocol::tcp, flow_role::client, true, key, 1, 2},
                 {{0, 60, {10, 3, 0, 20}, {90'000, 70, 0, 20}, 3, 4}, protocol::tcp, flow_role::server, true, key},
                 {{1, 120, {}, {0, 9, 0, 16}, 9}, protocol::tcp, {}, false, key}};
    for (const held_record& flow : made.held) {
        made.summary.held.add(flow);
    }
    return made;
}

inline std::vector<std::string> names_in(const std::filesystem::path& directory) {
    std::vector<std::string> names;
    for (const auto& file : std::filesystem::directory_iterator(directory)) {
        names.push_back(file.path().filename());
    }
    std::sort(names.begin(), names.end());
    return names;
}

inline std::string contents_of(const std::filesystem::path& file) {
    return (std::ostringstream() << std::ifstream(file).rdbuf()).str();
}

/// While it lives, a write past `bytes` in any file fails, as it would on a full disk.
class full_disk {
public:
    explicit full_disk(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
        getrlimit(RLIMIT_FSIZE, &before_);
        const rlimit lowered{bytes, before_.rlim_max};
        setrlimit(RLIMIT_FSIZE, &lowered);
    }
    full_disk(const full_disk&) = delete;
    full_disk& operator=(const full_disk&) = delete;
    ~full_disk() {
        setrlimit(RLIMIT_FSIZE, &before_);
        std::signal(SIGXFSZ, handler_);
    }

private:
    void (*handler_)(int);
    rlimit before_{};
};

}  // namespace flowcensus::bins::stored_bins
