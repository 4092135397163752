#include "probe/host/machine_info.hpp"

#include <fmt/core.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <charconv>
#include <fstream>
#include <sstream>
#include <string_view>

#include "base/text/text_file.hpp"

namespace flowcensus::host {
namespace {

namespace fs = std::filesystem;

/// The rest of the first line that starts with `label`, after any spaces.
std::string line_after(const fs::path& file, std::string_view label = "") {
    std::ifstream in(file);
    for (std::string line; std::getline(in, line);) {
        if (line.erase(0, line.find_first_not_of(' ')).starts_with(label)) {
            return line.substr(std::min(line.find_first_not_of(" \t", label.size()), line.size()));
        }
    }
    return "";
}

template <typename Number = std::uint64_t>
std::optional<Number> leading_number(std::string_view digits, int base = 10) {
    Number value = 0;
    const auto result = std::from_chars(digits.data(), digits.data() + digits.size(), value, base);
    return result.ec == std::errc{} ? std::optional(value) : std::nullopt;
}

std::vector<std::string> names_in(const fs::path& folder) {
    std::vector<std::string> names;
    std::error_code absent;
    for (const auto& entry : fs::directory_iterator(folder, absent)) {
        names.push_back(entry.path().filename());
    }
    std::sort(names.begin(), names.end());
    return names;
}

std::string link_name(const fs::path& link) {
    std::error_code absent;
    return fs::read_symlink(link, absent).filename();
}

/// From a file that holds "0x8086".
std::uint16_t pci_id(const fs::path& file) {
    return leading_number<std::uint16_t>(line_after(file, "0x"), 16).value_or(0);
}

/// "0-2,8" gives 0, 1, 2 and 8.
std::vector<unsigned> cpu_list(const std::string& list) {
    std::vector<unsigned> cpus;
    std::istringstream ranges(list);
    for (std::string range; std::getline(ranges, range, ',');) {
        const auto first = leading_number<unsigned>(range);
        const auto last = leading_number<unsigned>(range.substr(range.find('-') + 1));
        if (first && last) {
            for (unsigned cpu = *first; cpu <= *last && cpu < CPU_SETSIZE; ++cpu) {
                cpus.push_back(cpu);
            }
        }
    }
    return cpus;
}

}  // namespace

fs::path machine_info::at(const std::string& path) const {
    return root_ / fs::path(path).relative_path();
}

std::string machine_info::hugepage_folder(int node) const {
    const std::string on_node = fmt::format("/sys/devices/system/node/node{}/hugepages", node);
    return names_in(at(on_node)).empty() ? "/sys/kernel/mm/hugepages" : on_node;
}

std::uint64_t machine_info::free_hugepage_bytes(int node) const {
    const fs::path folder = at(hugepage_folder(node));
    std::uint64_t bytes = 0;
    for (const std::string& size : names_in(folder)) {
        const std::uint64_t kilobytes = leading_number(size.substr(size.find('-') + 1)).value_or(0);
        bytes += kilobytes * 1024 * leading_number(line_after(folder / size / "free_hugepages")).value_or(0);
    }
    return bytes;
}

std::string machine_info::hugepage_setting(int node) const {
    return hugepage_folder(node) + "/hugepages-2048kB/nr_hugepages";
}

std::uint64_t machine_info::reserved_hugepages(int node) const {
    return leading_number(line_after(at(hugepage_setting(node)))).value_or(0);
}

std::optional<std::uint64_t> machine_info::free_memory() const {
    const auto kilobytes = leading_number(line_after(at("/proc/meminfo"), "MemAvailable:"));
    if (!kilobytes) {
        return std::nullopt;
    }
    const fs::path group = at("/sys/fs/cgroup" + line_after(at("/proc/self/cgroup"), "0::"));
    return std::min(*kilobytes * 1024, leading_number(line_after(group / "memory.max")).value_or(UINT64_MAX));
}

bool machine_info::has_firmware(std::string_view file) const {
    std::error_code absent;
    return fs::exists(at("/lib/firmware") / file, absent) || fs::exists(at("/lib/firmware/updates") / file, absent);
}

bool machine_info::in_this_namespace(const std::string& interface) const {
    return !line_after(at("/proc/net/dev"), interface + ":").empty();
}

bool machine_info::has_iommu() const {
    return !names_in(at("/sys/class/iommu")).empty();
}

std::optional<pci_device> machine_info::find_device(const std::string& address) const {
    const fs::path folder = at("/sys/bus/pci/devices") / address;
    if (names_in(folder).empty()) {
        return std::nullopt;
    }
    pci_device card{address, link_name(folder / "driver"), link_name(folder / "iommu_group"), names_in(folder / "net"),
                    leading_number<int>(line_after(folder / "numa_node")).value_or(-1)};
    for (const std::string& child : names_in(folder)) {
        if (child.starts_with("virtio")) {
            card.interfaces = names_in(folder / child / "net");
        }
    }
    for (const std::string& interface : card.interfaces) {
        // A bond's or a bridge's routes count as those of its members.
        const std::string master = link_name(at("/sys/class/net") / interface / "master");
        card.routed =
            card.routed || !line_after(at("/proc/net/route"), (master.empty() ? interface : master) + "\t").empty();
    }
    card.out_of_sight =
        std::ranges::none_of(card.interfaces, [&](const std::string& name) { return in_this_namespace(name); });
    card.traits = &driver_of_card(pci_id(folder / "vendor"), pci_id(folder / "device"));
    return card;
}

std::vector<pci_device> machine_info::network_devices() const {
    const fs::path bus = at("/sys/bus/pci/devices");
    std::vector<pci_device> devices;
    for (const std::string& address : names_in(bus)) {
        const auto found = find_device(address);
        if (found && line_after(bus / address / "class").starts_with("0x02")) {
            devices.push_back(*found);
        }
    }
    return devices;
}

std::vector<pci_device> machine_info::group_mates(const pci_device& member) const {
    const fs::path bus = at("/sys/bus/pci/devices");
    std::vector<pci_device> mates;
    for (const std::string& address : names_in(bus / member.address / "iommu_group/devices")) {
        const auto found = find_device(address);
        if (found && address != member.address && !line_after(bus / address / "class").starts_with("0x06")) {
            mates.push_back(*found);
        }
    }
    return mates;
}

bool machine_info::amd() const {
    return line_after(at("/proc/cpuinfo"), "vendor_id").ends_with("AuthenticAMD");
}

std::vector<unsigned> machine_info::online_cpus() const {
    return cpu_list(line_after(at("/sys/devices/system/cpu/online")));
}

std::vector<unsigned> machine_info::isolated_cpus() const {
    return cpu_list(line_after(at("/sys/devices/system/cpu/isolated")));
}

int machine_info::node_of_cpu(unsigned cpu) const {
    for (const std::string& name : names_in(at(fmt::format("/sys/devices/system/cpu/cpu{}", cpu)))) {
        if (name.starts_with("node")) {
            return leading_number<int>(name.substr(4)).value_or(-1);
        }
    }
    return -1;
}

bool machine_info::process_has(unsigned capability) const {
    return (leading_number(line_after(at("/proc/self/status"), "CapEff:"), 16).value_or(0) >> capability & 1U) != 0;
}

std::optional<std::uint64_t> machine_info::locked_memory_limit() const {
    return leading_number(line_after(at("/proc/self/limits"), "Max locked memory"));
}

bool machine_info::may_read_and_write(const std::string& path) const {
    return eaccess(at(path).c_str(), R_OK | W_OK) == 0;
}

std::string machine_info::program() const {
    std::error_code unknown;
    const fs::path path = fs::read_symlink(at("/proc/self/exe"), unknown);
    return unknown ? "/usr/bin/flowcensus" : path.string();
}

}  // namespace flowcensus::host
