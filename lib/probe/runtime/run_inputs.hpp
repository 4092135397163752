#pragma once

#include <deque>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "probe/input/dpdk/eal.hpp"
#include "probe/input/dpdk/live_port.hpp"
#include "probe/pipeline/rx_stage.hpp"

namespace flowcensus::runtime {

/// A run's open ports or captures.
class run_inputs {
public:
    /// Whether the input goes through a DPDK driver.
    static bool needs_eal(const config::input_settings& input);
    static std::size_t most_feeds(const config::input_settings& input);

    run_inputs(const config::settings& settings, dpdk::eal* environment, const std::vector<unsigned>& rx_cpus);

    [[nodiscard]] const std::vector<pipeline::feed>& feeds() const { return feeds_; }

    /// A few times a second.
    void watch();
    /// Live ports deliver what they hold, and end.
    void stop();
    [[nodiscard]] std::vector<std::string> damage() const { return feeds_.front().source->damage(); }

private:
    std::optional<dpdk::live_input> ports_;
    std::deque<std::uint64_t> wild_timestamps_;
    std::vector<std::unique_ptr<input::source>> captures_;
    std::vector<pipeline::feed> feeds_;
};

}  // namespace flowcensus::runtime
