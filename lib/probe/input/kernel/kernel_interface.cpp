#include "probe/input/kernel/kernel_interface.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <system_error>

#include "base/text/text_file.hpp"
#include "probe/host/checks.hpp"
#include "probe/host/interface_state.hpp"
#include "probe/input/kernel/packet_ring.hpp"

namespace flowcensus::kernel {
namespace {

class kernel_interface final : public input::device {
public:
    explicit kernel_interface(const config::input_settings& input) : label_(text::printable(input.interface)) {
        const auto found = host::find_interface(input.interface);
        if (!found) {
            throw std::runtime_error(host::no_such_interface(input.interface));
        }
        state_ = *found;
        try {
            open_rings(input);
        } catch (const std::system_error& error) {
            throw std::runtime_error(
                fmt::format("interface {}: cannot {}; {}", label_, error.what(), cure_for(error.code())));
        }
        if (const auto offloads = host::merging_offloads(state_.name); !offloads.empty() && !state_.loopback) {
            spdlog::warn("interface {} merges the packets that it receives, so flows look smaller than they are: {}",
                         label_, host::offload_command(state_.name, offloads));
            warned_of_merging_ = true;
        }
        log_link();
    }

    [[nodiscard]] std::vector<input::source*> sources() const override {
        std::vector<input::source*> all;
        all.reserve(rings_.size());
        for (const auto& ring : rings_) {
            all.push_back(ring.get());
        }
        return all;
    }

    void watch() override {
        if (stopped_) {
            return;
        }
        warn_of_merged_frames();
        std::optional<host::interface_state> now;
        try {
            now = host::find_interface(state_.name);
        } catch (const std::system_error&) {
            return;  // Netlink gives up while interfaces come and go. The next look makes up for this one.
        }
        if (!now || now->index != state_.index) {
            if (!std::exchange(gone_, true)) {
                spdlog::error("interface {} has been removed or renamed; restart flowcensus once it is back", label_);
            }
            return;
        }
        gone_ = false;
        // The counter wraps, and some drivers reset it.
        if (const std::uint32_t more = now->missed - state_.missed; more < 1U << 31U) {
            rings_.front()->add_missed(more);
        }
        const bool changed = now->running != state_.running;
        state_ = *now;
        if (changed) {
            log_link();
        }
    }

    void stop() override {
        watch();
        stopped_ = true;
        for (const auto& ring : rings_) {
            ring->stop();
        }
    }

private:
    /// No ring takes packets until all have joined, or the first would see the others' flows as well.
    void open_rings(const config::input_settings& input) {
        std::optional<std::uint16_t> group;
        for (unsigned queue = 0; queue < input.rx_queues; ++queue) {
            rings_.push_back(std::make_unique<packet_ring>(state_, input));
            if (input.rx_queues > 1) {
                group = rings_.back()->join(group);
            }
        }
        for (const auto& ring : rings_) {
            ring->open_gate();
        }
    }

    [[nodiscard]] std::string cure_for(std::error_code cause) const {
        if (cause == std::errc::operation_not_permitted || cause == std::errc::permission_denied) {
            return "run as root, or let the program capture:\n  " +
                   host::capture_permission_command(host::machine_info{});
        }
        if (!state_.up) {
            return "it is down:\n  " + host::link_up_command(state_.name);
        }
        return "lower input.rx_descriptors or input.rx_queues";
    }

    void log_link() const {
        if (state_.running) {
            spdlog::info("interface {}: link up", label_);
        } else {
            spdlog::warn("interface {}: link down{}", label_,
                         state_.up ? "" : "; " + host::link_up_command(state_.name));
        }
    }

    /// A sender's segmentation offload shows only in the frames themselves.
    void warn_of_merged_frames() {
        constexpr std::uint32_t longest_jumbo_frame = 16384;
        for (const auto& ring : rings_) {
            if (ring->longest() > longest_jumbo_frame && !state_.loopback && !std::exchange(warned_of_merging_, true)) {
                spdlog::warn("interface {} gave {} bytes as one packet, so flows look smaller than on the wire: {}",
                             label_, ring->longest(), host::offload_command(state_.name, {"gro", "lro", "tso", "gso"}));
            }
        }
    }

    std::string label_;
    host::interface_state state_;
    std::vector<std::unique_ptr<packet_ring>> rings_;
    bool warned_of_merging_ = false;
    bool gone_ = false;
    bool stopped_ = false;
};

}  // namespace

std::unique_ptr<input::device> open_interface(const config::input_settings& input) {
    return std::make_unique<kernel_interface>(input);
}

}  // namespace flowcensus::kernel
