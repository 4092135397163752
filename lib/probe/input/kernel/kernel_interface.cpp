#include "probe/input/kernel/kernel_interface.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <list>
#include <optional>
#include <system_error>
#include <utility>
#include <vector>

#include "base/text/text_file.hpp"
#include "probe/host/checks.hpp"
#include "probe/input/kernel/interface_watch.hpp"
#include "probe/input/kernel/packet_ring.hpp"

namespace flowcensus::kernel {
namespace {

class kernel_interface final : public input::device {
public:
    explicit kernel_interface(const config::input_settings& input)
        : label_(text::printable(input.interface)), interface_(input.interface) {
        const host::interface_state first = interface_.state().value_or(host::interface_state{});
        ethernet_ = first.ethernet;
        for (const host::interface_state& other : host::kernel_interfaces()) {
            if (other.master == first.index && members_.size() < most_members) {
                members_.emplace_back(other.name);
            }
        }
        std::optional<std::uint16_t> group;
        for (unsigned queue = 0; queue < input.rx_queues; ++queue) {
            rings_.push_back(std::make_unique<packet_ring>(first, input));
            if (input.rx_queues > 1) {
                group = rings_.back()->join(group);
            }
        }
    }

    [[nodiscard]] std::vector<input::source*> sources() const override {
        std::vector<input::source*> all;
        all.reserve(rings_.size());
        for (const auto& ring : rings_) {
            all.push_back(ring.get());
        }
        return all;
    }

    /// The rings take nothing until the first look attaches them.
    void start() override {}

    input::link_state watch() override {
        interface_.look();
        // A bond's counters hold its members' losses, and a bridge's do not.
        const std::uint64_t lost = std::max(interface_.lost(), watch_members());
        rings_.front()->post({.dropped_nic = lost, .dropped_device = lost});
        const std::optional<host::interface_state>& now = interface_.state();
        if (!now) {
            detach("has been removed or renamed; capture resumes when it is back");
        } else if (now->ethernet != ethernet_) {
            detach("is back as another kind of link; restart flowcensus to capture from it");
        } else if (now->index == attached_to_ || attach(*now)) {
            follow(*now);
        }
        return attached_to_ != 0 && interface_.steady() ? input::link_state::up : input::link_state::down;
    }

    void stop() override {
        for (const auto& ring : rings_) {
            ring->stop();
        }
    }

private:
    /// Each takes a socket, and a bridge for containers may have hundreds.
    static constexpr std::size_t most_members = 16;

    /// Returns what they have lost.
    std::uint64_t watch_members() {
        std::uint64_t lost = 0;
        for (interface_watch& member : members_) {
            const bool was_steady = member.steady();
            member.look();
            lost += member.lost();
            if (was_steady && !member.steady()) {
                spdlog::warn("interface {}: its member {} has lost its link", label_, text::printable(member.name()));
            }
        }
        return lost;
    }

    bool attach(const host::interface_state& now) {
        try {
            for (const auto& ring : rings_) {
                ring->attach(now);
            }
            warn_of_offloads(now);
        } catch (const std::system_error& error) {
            detach(fmt::format("cannot be captured from yet: cannot {}", error.what()));
            return false;
        }
        attached_to_ = now.index;
        trouble_.clear();
        if (std::exchange(ever_attached_, true)) {
            spdlog::info("interface {} is back, and capture resumes", label_);
        }
        running_.reset();
        return true;
    }

    void detach(const std::string& trouble) {
        attached_to_ = 0;
        for (const auto& ring : rings_) {
            ring->detach();
        }
        if (std::exchange(trouble_, trouble) != trouble) {
            spdlog::error("interface {} {}", label_, trouble);
        }
    }

    void follow(const host::interface_state& now) {
        for (const auto& ring : rings_) {
            ring->set_mtu(now.mtu);
        }
        if (std::exchange(running_, now.running) == now.running) {
            return;
        }
        if (now.running) {
            spdlog::info("interface {}: link up", label_);
        } else {
            spdlog::warn("interface {}: link down{}", label_, now.up ? "" : "; " + host::link_up_command(now.name));
        }
    }

    std::string label_;
    interface_watch interface_;
    std::list<interface_watch> members_;
    bool ethernet_;
    std::vector<std::unique_ptr<packet_ring>> rings_;
    int attached_to_ = 0;
    bool ever_attached_ = false;
    std::string trouble_;          ///< As last logged.
    std::optional<bool> running_;  ///< Likewise.
};

}  // namespace

std::unique_ptr<input::device> open_interface(const config::input_settings& input) {
    try {
        return std::make_unique<kernel_interface>(input);
    } catch (const std::system_error& error) {
        const bool forbidden =
            error.code() == std::errc::operation_not_permitted || error.code() == std::errc::permission_denied;
        throw std::runtime_error(fmt::format("interface {}: cannot {}; {}", text::printable(input.interface),
                                             error.what(),
                                             forbidden ? "run as root, or let the program capture:\n  " +
                                                             host::capture_permission_command(host::machine_info{})
                                                       : "lower input.rx_descriptors or input.rx_queues"));
    }
}

}  // namespace flowcensus::kernel
