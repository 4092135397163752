#include "probe/runtime/run_inputs.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <filesystem>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/input/dpdk/live_port.hpp"
#include "probe/input/dpdk/replay.hpp"
#include "probe/input/file/open.hpp"
#include "probe/input/file/timeline.hpp"
#include "probe/input/kernel/kernel_interface.hpp"

namespace flowcensus::runtime {
namespace {

void require_rereadable(const std::vector<std::string>& paths) {
    for (const std::string& path : paths) {
        std::error_code ignored;
        if (path == "-" || std::filesystem::is_other(path, ignored)) {
            throw text::usage_error(
                fmt::format("{} can be read only once, but each RX queue of a replay reads the whole input; set "
                            "input.rx_queues to 1",
                            path == "-" ? "standard input" : text::printable(path)));
        }
    }
}

class replay_inputs final : public run_inputs {
public:
    replay_inputs(const config::settings& settings, dpdk::eal* environment) {
        const config::input_settings& input = settings.input;
        if (input.rx_queues > 1) {
            require_rereadable(input.pcap);
        }
        const input::playlist list = input::list_captures(input.pcap, input.order);
        const std::chrono::seconds max_jump = settings.bins.max_jump;
        for (unsigned queue = 0; queue < input.rx_queues; ++queue) {
            auto reader = needs_eal(input) ? dpdk::open_pmd_replay(*environment, list, max_jump)
                                           : input::open_playlist(list, max_jump);
            captures_.push_back(input::with_steady_time(std::move(reader), max_jump, input.decode));
            feeds_.push_back({captures_.back().get()});
        }
    }

private:
    std::vector<std::unique_ptr<input::source>> captures_;
};

class live_inputs final : public run_inputs {
public:
    live_inputs(const config::input_settings& input, dpdk::eal& environment, pipeline::live_clock& clock,
                std::span<const unsigned> rx_cpus)
        : devices_(dpdk::open_ports(environment, input, rx_cpus)), clock_(clock) {
        if (input.ports.empty()) {
            devices_.push_back(kernel::open_interface(input));
        }
        for (const auto& device : devices_) {
            for (input::source* queue : device->sources()) {
                feeds_.push_back({queue});
            }
        }
    }

    void start() override {
        std::ranges::for_each(devices_, &input::device::start);
        watch();
        spdlog::info("capturing on {} RX queue(s); SIGINT or SIGTERM writes the open bins and stops", feeds_.size());
    }

    void watch() override {
        if (const auto step = clock_.follow()) {
            spdlog::warn("the system clock stepped by {:+.1f} s; the current bin ends here and a new one starts",
                         std::chrono::duration<double>(*step).count());
        }
        // What a device drops after stop() is no part of the capture.
        if (!stopped_) {
            std::vector<input::link_state> links(devices_.size());
            std::ranges::transform(devices_, links.begin(), &input::device::watch);
            clock_.set_blind(input::is_blind(links));
        }
    }

    void stop() override {
        watch();
        stopped_ = true;
        std::ranges::for_each(devices_, &input::device::stop);
    }

private:
    std::vector<std::unique_ptr<input::device>> devices_;
    pipeline::live_clock& clock_;
    bool stopped_ = false;
};

}  // namespace

bool needs_eal(const config::input_settings& input) {
    return input.live() || input.reader == config::reader_kind::pmd;
}

std::unique_ptr<run_inputs> open_inputs(const config::settings& settings, dpdk::eal* environment,
                                        pipeline::live_clock& clock, std::span<const unsigned> rx_cpus) {
    if (settings.input.live()) {
        return std::make_unique<live_inputs>(settings.input, *environment, clock, rx_cpus);
    }
    return std::make_unique<replay_inputs>(settings, environment);
}

}  // namespace flowcensus::runtime
