#include "probe/runtime/run_inputs.hpp"

#include <fmt/core.h>

#include <filesystem>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/input/dpdk/replay.hpp"
#include "probe/input/file/open.hpp"
#include "probe/input/file/timeline.hpp"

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

}  // namespace

bool run_inputs::needs_eal(const config::input_settings& input) {
    return input.live() || input.reader == config::reader_kind::pmd;
}

std::size_t run_inputs::most_feeds(const config::input_settings& input) {
    return input.live() ? dpdk::most_live_queues(input) : input.rx_queues;
}

run_inputs::run_inputs(const config::settings& settings, dpdk::eal* environment, const std::vector<unsigned>& rx_cpus) {
    const config::input_settings& input = settings.input;
    if (input.live()) {
        for (input::source* queue : ports_.emplace(*environment, input, rx_cpus).sources()) {
            feeds_.push_back({queue});
        }
        return;
    }
    if (input.rx_queues > 1) {
        require_rereadable(input.pcap);
    }
    for (unsigned queue = 0; queue < input.rx_queues; ++queue) {
        auto reader =
            needs_eal(input) ? dpdk::open_pmd_replay(*environment, input.pcap) : input::open_captures(input.pcap);
        std::uint64_t& wild = wild_timestamps_.emplace_back();
        captures_.push_back(input::with_steady_time(std::move(reader), settings.bins.max_jump, wild));
        feeds_.push_back({captures_.back().get(), &wild});
    }
}

void run_inputs::watch() {
    if (ports_) {
        ports_->watch();
    }
}

void run_inputs::stop() {
    if (ports_) {
        ports_->stop();
    }
}

}  // namespace flowcensus::runtime
