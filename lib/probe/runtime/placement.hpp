#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/runtime/workers.hpp"

namespace flowcensus::runtime {

/// A place for each RX stage, then each table stage, then the exporter. Where `places` are too few, the exporter is
/// the first to share one, and the RX stages the last.
std::vector<unsigned> spread(std::size_t receivers, std::size_t tables, const std::vector<unsigned>& places);

/// Where the stages run. It is chosen before the ports are open, so it has room for the most RX stages there can be.
class placement {
public:
    explicit placement(const config::settings& settings);

    /// Moves the stages onto EAL's lcores. The user's arguments may have given others than those asked for, and fewer.
    void adopt(const dpdk::eal& environment);

    /// In the order of spread().
    [[nodiscard]] const std::vector<unsigned>& cpus() const { return cpus_; }
    [[nodiscard]] std::span<const unsigned> rx_cpus() const { return std::span(cpus_).first(receivers_); }
    /// None where the kernel places the threads.
    [[nodiscard]] std::vector<unsigned> table_cpus() const;

    /// `stages` are the RX stages that there turned out to be, the tables and the exporter.
    [[nodiscard]] std::vector<worker> workers_for(const std::vector<pipeline::stage*>& stages) const;

private:
    const config::settings& settings_;
    std::size_t receivers_;
    std::size_t tables_;
    std::vector<unsigned> cpus_;
    std::vector<unsigned> worker_of_;
    bool on_eal_ = false;
};

}  // namespace flowcensus::runtime
