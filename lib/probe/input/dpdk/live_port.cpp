#include "probe/input/dpdk/live_port.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <atomic>
#include <optional>
#include <set>
#include <string_view>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/host/machine_info.hpp"
#include "probe/host/pci_address.hpp"
#include "probe/host/sizing.hpp"
#include "probe/input/dpdk/log.hpp"
#include "probe/input/dpdk/port.hpp"
#include "probe/input/dpdk/port_plan.hpp"
#include "probe/input/dpdk/rx_queue.hpp"
#include "probe/input/kernel/packet_ring.hpp"

namespace flowcensus::dpdk {
namespace {

/// The queue that reports its port's losses. A NIC takes longer to give its statistics than to fill its queue, so the
/// supervising thread reads them and posts them here.
class reporting_queue final : public rx_queue {
public:
    using rx_queue::rx_queue;

    input::port_losses losses() override { return {dropped_.load(), no_mbuf_.load()}; }

    void post(const input::port_losses& total) {
        dropped_ = std::max(dropped_.load(), total.dropped_nic);
        no_mbuf_ = std::max(no_mbuf_.load(), total.no_mbuf);
    }

private:
    std::atomic<std::uint64_t> dropped_ = 0;
    std::atomic<std::uint64_t> no_mbuf_ = 0;
};

class live_port final : public input::device {
public:
    live_port(const std::string& name, const config::input_settings& input, std::span<const unsigned> cpus)
        : sockets_(kernel::open_packet_sockets()), port_(name) {
        keep_own_sockets();
        const port_plan plan = plan_port(port_.name(), port_.info(), input);
        for (const std::string& warning : plan.warnings) {
            spdlog::warn("{}", warning);
        }
        const auto wanted = static_cast<std::uint16_t>(std::min<unsigned>(input.rx_descriptors, 1U << 15U));
        descriptors_ = port_.configure(plan.conf, plan.queues, wanted);
        for (std::size_t queue = 0; queue < plan.queues; ++queue) {
            pools_.emplace_back(shape_of_pool(input, queue < cpus.size() ? std::optional(cpus[queue]) : std::nullopt));
        }
        port_.start(pools_);
        if (input.promiscuous) {
            become_promiscuous();
        }
        first_ = std::make_unique<reporting_queue>(port_.id(), 0, pools_[0]);
        for (std::uint16_t queue = 1; queue < plan.queues; ++queue) {
            others_.push_back(std::make_unique<rx_queue>(port_.id(), queue, pools_[queue]));
        }
        spdlog::info("port {} ({}): {} x {} descriptors, MTU {}", port_.name(), driver(), plan.queues, descriptors_,
                     plan.conf.rxmode.mtu);
        if (driver() == "net_af_xdp" || driver() == "net_tap") {
            spdlog::warn("port {}: {} does not count all that it drops; --interface does", port_.name(), driver());
        }
    }

    [[nodiscard]] std::vector<input::source*> sources() const override {
        std::vector<input::source*> all{first_.get()};
        for (const auto& queue : others_) {
            all.push_back(queue.get());
        }
        return all;
    }

    void watch() override {
        // What a port drops after stop() is no part of the capture.
        if (!stopped_) {
            post_losses();
            log_link();
        }
    }

    void stop() override {
        watch();
        stopped_ = true;
        first_->stop(descriptors_);
        for (const auto& queue : others_) {
            queue->stop(descriptors_);
        }
    }

private:
    [[nodiscard]] std::string_view driver() const { return port_.info().driver_name; }

    /// net_af_packet drops silently, but the kernel counts for the sockets that probing it opened.
    void keep_own_sockets() {
        std::vector<int> opened = driver() == "net_af_packet" ? kernel::open_packet_sockets() : std::vector<int>{};
        std::erase_if(opened, [this](int fd) { return std::count(sockets_.begin(), sockets_.end(), fd) != 0; });
        sockets_ = opened;
    }

    [[nodiscard]] pool_shape shape_of_pool(const config::input_settings& input, std::optional<unsigned> cpu) const {
        const unsigned mbufs = host::mbufs_per_queue(input, descriptors_);
        if (mbufs < descriptors_ + host::spare_mbufs) {
            throw text::usage_error(fmt::format(
                "input.mbufs is {}, too few to fill the {} descriptors of a queue of port {}; give at least "
                "{}, or 0 to have it chosen",
                mbufs, descriptors_, port_.name(), descriptors_ + host::spare_mbufs));
        }
        const int device_node = host::pci_address(port_.name()) ? rte_eth_dev_socket_id(port_.id()) : -1;
        const int cpu_node = cpu ? host::machine_info{}.node_of_cpu(*cpu) : -1;
        if (cpu && device_node >= 0 && cpu_node >= 0 && device_node != cpu_node) {
            spdlog::warn(
                "port {} is on NUMA node {} but CPU {} polls it from node {}, which is slower; set runtime.cpus",
                port_.name(), device_node, *cpu, cpu_node);
        }
        const bool hugepages = rte_eal_has_hugepages() != 0;
        // Two lcores' caches, each up to one and a half times its size, must leave the queue its descriptors.
        return {.mbufs = mbufs,
                .cache = std::min(256U, (mbufs - descriptors_ - host::spare_mbufs) / 3),
                .socket = !hugepages         ? SOCKET_ID_ANY
                          : device_node >= 0 ? device_node
                                             : cpu_node,
                .shared = hugepages || host::pci_address(port_.name()) || driver() == "net_virtio_user" ||
                          driver() == "net_memif" || driver() == "net_af_xdp"};
    }

    void become_promiscuous() {
        const held_log log;
        const int result = rte_eth_promiscuous_enable(port_.id());
        if (result != 0 && (result != -ENOTSUP || host::pci_address(port_.name()))) {
            spdlog::warn("port {} refuses promiscuous mode, so it may see only its own traffic{}", port_.name(),
                         log.lines());
        }
        rte_eth_allmulticast_enable(port_.id());
    }

    void post_losses() {
        for (const int fd : sockets_) {
            socket_drops_ += kernel::take_socket_counts(fd).dropped;
        }
        rte_eth_stats stats{};
        if (rte_eth_stats_get(port_.id(), &stats) == 0) {
            first_->post({std::max(stats.imissed, socket_drops_) + stats.ierrors, stats.rx_nombuf});
        }
    }

    void log_link() {
        rte_eth_link link{};
        if (rte_eth_link_get_nowait(port_.id(), &link) != 0) {
            return;
        }
        const bool up = link.link_status == RTE_ETH_LINK_UP;
        if (up == link_up_) {
            return;
        }
        if (up) {
            const bool known = link.link_speed != RTE_ETH_SPEED_NUM_UNKNOWN && link.link_speed != 0;
            spdlog::info("port {}: link up{}", port_.name(),
                         known ? fmt::format(" at {} Mbit/s", link.link_speed) : "");
        } else {
            // A link takes a few seconds to come up after its port starts.
            spdlog::log(link_up_ ? spdlog::level::warn : spdlog::level::info, "port {}: link down", port_.name());
        }
        link_up_ = up;
    }

    std::vector<int> sockets_;
    std::vector<pool> pools_;
    port port_;
    std::unique_ptr<reporting_queue> first_;
    std::vector<std::unique_ptr<rx_queue>> others_;
    std::uint64_t socket_drops_ = 0;
    std::uint16_t descriptors_ = 0;
    std::optional<bool> link_up_;
    bool stopped_ = false;
};

void refuse_repeated_ports(const std::vector<std::string>& ports) {
    std::set<std::string> seen;
    for (const std::string& entry : ports) {
        const std::string name = host::device_name(entry);
        if (!seen.insert(name).second) {
            throw text::usage_error(
                fmt::format("input.ports has {} twice; list each device once, and number virtual ones apart, as in "
                            "net_pcap0 and net_pcap1",
                            text::printable(name)));
        }
    }
}

}  // namespace

std::vector<std::unique_ptr<input::device>> open_ports(eal& /*environment*/, const config::input_settings& input,
                                                       std::span<const unsigned> queue_cpus) {
    refuse_repeated_ports(input.ports);
    std::vector<std::unique_ptr<input::device>> ports;
    for (const std::string& name : input.ports) {
        ports.push_back(std::make_unique<live_port>(name, input, queue_cpus));
        queue_cpus = queue_cpus.subspan(std::min(ports.back()->sources().size(), queue_cpus.size()));
    }
    return ports;
}

}  // namespace flowcensus::dpdk
