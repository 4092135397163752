#pragma once

#include <array>
#include <cstdint>
#include <cstdio>
#include <optional>
#include <string>
#include <vector>

#include "probe/input/dpdk/port.hpp"
#include "probe/input/dpdk/rx_queue.hpp"
#include "probe/packet/burst.hpp"

namespace flowcensus::dpdk {

/// A pool whose mbufs take nearly every frame whole, and that one pmd_file at a time cannot empty.
pool make_replay_pool();

/// One capture file, as a port of the pcap PMD.
class pmd_file {
public:
    /// `mbufs` is from make_replay_pool(). Throws if the PMD refuses the file.
    pmd_file(const std::string& path, const pool& mbufs);
    ~pmd_file();

    /// Fills all of `frames` but the link type, which the PMD ignores. False, with no frames, once the file is over.
    bool receive(packet::burst& frames);

    /// Whether the PMD stopped at an error rather than at the end.
    [[nodiscard]] bool failed() const { return failed_; }
    [[nodiscard]] std::uint64_t packets() const { return packets_; }
    [[nodiscard]] std::uint64_t bytes_read() const;

    /// For a benchmark's bare loop.
    [[nodiscard]] std::uint16_t port_id() const { return port_id_; }

private:
    port& attach(const std::string& path);

    std::vector<char> buffer_;
    std::FILE* file_ = nullptr;  ///< Closed by the PMD.
    std::optional<port> port_;
    std::optional<rx_queue> queue_;
    std::array<std::vector<std::uint8_t>, packet::burst::capacity> long_frames_;
    std::uint64_t packets_ = 0;
    int time_offset_ = 0;
    std::uint16_t port_id_ = 0;
    bool ended_ = false;
    bool failed_ = false;
};

}  // namespace flowcensus::dpdk
