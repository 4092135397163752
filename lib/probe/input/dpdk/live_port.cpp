#include "probe/input/dpdk/live_port.hpp"

#include <fmt/core.h>
#include <rte_mbuf_dyn.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <chrono>
#include <optional>
#include <set>
#include <thread>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/host/machine_info.hpp"
#include "probe/host/pci_address.hpp"
#include "probe/host/sizing.hpp"
#include "probe/input/dpdk/live_queue.hpp"
#include "probe/input/dpdk/log.hpp"
#include "probe/input/dpdk/port_plan.hpp"
#include "probe/input/dpdk/port_watch.hpp"

namespace flowcensus::dpdk {
namespace {

using namespace std::chrono_literals;

template <typename Condition>
void wait_until(std::chrono::steady_clock::time_point deadline, Condition met) {
    while (!met() && std::chrono::steady_clock::now() < deadline) {
        std::this_thread::sleep_for(5ms);
    }
}

/// A port as probing found it.
struct probed_port {
    std::string entry;
    std::uint16_t id;
    std::string label;
    std::vector<int> sockets;
};

class live_port final : public input::device {
public:
    live_port(const probed_port& found, const config::input_settings& input, std::span<const unsigned> cpus)
        : label_(found.label),
          port_(found.entry, found.id),
          driver_(host::driver_named(port_.info().driver_name)),
          plan_(plan_port(label_, port_.info(), input)),
          watch_(port_, label_, found.entry, found.sockets) {
        plan_.descriptors = port_.configure(plan_.conf, plan_.queues, plan_.descriptors);
        const host::pool_size size = plan_pool(label_, port_.info(), input, plan_);
        for (std::size_t queue = 0; queue < plan_.queues; ++queue) {
            pools_.emplace_back(shape_of_pool(size, queue < cpus.size() ? std::optional(cpus[queue]) : std::nullopt));
        }
        port_.start(pools_);
        if (input.promiscuous) {
            become_promiscuous();
        }
        // A pcap port that reads a file gives that file's times.
        const bool timed = driver_.stamps_arrival && watch_.interface_mtu() != 0;
        const int time_field = timed ? rte_mbuf_dynfield_lookup(RTE_MBUF_DYNFIELD_TIMESTAMP_NAME, nullptr) : -1;
        for (std::uint16_t queue = 0; queue < plan_.queues; ++queue) {
            queues_.push_back(std::make_unique<live_queue>(port_.id(), queue, pools_[queue], time_field));
            // Only a wire overflows. Other virtual ports wait for their reader, so their first frames count.
            if (!on_pci() && watch_.interface_mtu() == 0) {
                queues_.back()->open();
            }
        }
        log_setup();
    }

    [[nodiscard]] std::vector<input::source*> sources() const override {
        std::vector<input::source*> all(queues_.size());
        std::ranges::transform(queues_, all.begin(), [](const auto& queue) { return queue.get(); });
        return all;
    }

    /// Whether it is a card's port whose link is still being negotiated, or has no cable.
    [[nodiscard]] bool awaits_link() const { return on_pci() && !link_speed(port_); }

    void start() override {
        wait_until(std::chrono::steady_clock::now() + 500ms,
                   [this] { return std::ranges::all_of(queues_, &live_queue::caught_up); });
        watch_.losses();
        std::ranges::for_each(queues_, &live_queue::open);
    }

    input::link_state watch() override {
        const input::link_state link = watch_.link();
        queues_.front()->post(watch_.losses());
        for (const auto& queue : queues_) {
            queue->set_mtu(on_pci() ? never_merged : watch_.interface_mtu());
        }
        return link;
    }

    void stop() override {
        for (const auto& queue : queues_) {
            queue->stop(plan_.descriptors);
        }
    }

private:
    /// No offload is turned on in a card, whatever the length of the frames that it lets through.
    static constexpr std::uint32_t never_merged = UINT16_MAX;

    [[nodiscard]] bool on_pci() const { return host::pci_address(port_.name()).has_value(); }

    [[nodiscard]] pool_shape shape_of_pool(const host::pool_size& size, std::optional<unsigned> cpu) const {
        const int device_node = on_pci() ? rte_eth_dev_socket_id(port_.id()) : -1;
        const int cpu_node = cpu ? host::machine_info{}.node_of_cpu(*cpu) : -1;
        if (cpu && device_node >= 0 && cpu_node >= 0 && device_node != cpu_node) {
            spdlog::warn(
                "port {} is on NUMA node {} but CPU {} polls it from node {}, which is slower; set runtime.cpus",
                label_, device_node, *cpu, cpu_node);
        }
        const bool hugepages = rte_eal_has_hugepages() != 0;
        // Two lcores' caches, each up to one and a half times its size, must leave the queue its descriptors.
        return {.mbufs = size.mbufs,
                .cache = std::min(256U, (size.mbufs - size.kept - host::spare_mbufs) / 3),
                .frame_room = static_cast<std::uint16_t>(size.frame_room),
                .socket = !hugepages         ? SOCKET_ID_ANY
                          : device_node >= 0 ? device_node
                                             : cpu_node,
                .shared = hugepages || on_pci() || driver_.shares_mbufs};
    }

    void become_promiscuous() {
        const held_log log;
        const int result = rte_eth_promiscuous_enable(port_.id());
        if (result != 0 && (result != -ENOTSUP || host::pci_address(port_.name()))) {
            spdlog::warn("port {} refuses promiscuous mode, so it may see only its own traffic{}", label_, log.lines());
        }
        rte_eth_allmulticast_enable(port_.id());
    }

    void log_setup() const {
        spdlog::info("port {} ({}): {} x {} descriptors, MTU {}", label_, port_.info().driver_name, plan_.queues,
                     plan_.descriptors, plan_.conf.rxmode.mtu);
        std::set<std::string> warnings(plan_.warnings.begin(), plan_.warnings.end());
        for (std::uint16_t queue = 0; queue < plan_.queues; ++queue) {
            const std::string mode = port_.burst_mode(queue).value_or("not told by the driver");
            spdlog::info("port {} queue {}: burst mode {}", label_, queue, mode);
            if (const auto slow = scalar_warning(label_, mode, plan_)) {
                warnings.insert(*slow);
            }
        }
        for (const std::string& warning : warnings) {
            spdlog::warn("{}", warning);
        }
    }

    std::string label_;
    std::vector<pool> pools_;
    port port_;
    const host::driver_traits& driver_;
    port_plan plan_;
    port_watch watch_;
    std::vector<std::unique_ptr<live_queue>> queues_;
};

/// Some cards have all their ports on one address.
std::vector<probed_port> probe_entry(const std::string& entry) {
    const std::vector<int> earlier = kernel::open_packet_sockets();
    std::vector<std::uint16_t> ids = probe_ports(entry);
    std::vector<int> sockets = kernel::open_packet_sockets();
    std::erase_if(sockets, [&](int fd) { return std::ranges::count(earlier, fd) != 0; });

    const std::string name = host::device_name(entry);
    if (const unsigned most = host::most_ports(host::machine_info{}, entry); ids.size() > most) {
        spdlog::warn("device {} has {} ports, and only the first {} can be captured", name, ids.size(), most);
        ids.resize(most);
    }
    std::vector<probed_port> ports;
    ports.reserve(ids.size());
    for (const std::uint16_t id : ids) {
        ports.push_back({entry, id, ids.size() == 1 ? name : fmt::format("{}#{}", name, ports.size()), sockets});
    }
    return ports;
}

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
    std::vector<std::unique_ptr<live_port>> ports;
    for (const std::string& entry : input.ports) {
        for (const probed_port& found : probe_entry(entry)) {
            ports.push_back(std::make_unique<live_port>(found, input, queue_cpus));
            queue_cpus = queue_cpus.subspan(std::min(ports.back()->sources().size(), queue_cpus.size()));
        }
    }
    // A link takes a few seconds to come up after its port starts. That is no gap in a capture which has not begun.
    wait_until(std::chrono::steady_clock::now() + 9s,
               [&] { return std::ranges::none_of(ports, &live_port::awaits_link); });
    return {std::make_move_iterator(ports.begin()), std::make_move_iterator(ports.end())};
}

}  // namespace flowcensus::dpdk
