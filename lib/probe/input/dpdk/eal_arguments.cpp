#include "probe/input/dpdk/eal_arguments.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <initializer_list>
#include <string_view>

#include "probe/host/pci_address.hpp"
#include "probe/host/sizing.hpp"

namespace flowcensus::dpdk {
namespace {

/// The values given for an option, in any of getopt's forms: "-l 0", "-l0", "--lcores 0", "--lcores=0".
std::vector<std::string> values_of(const std::vector<std::string>& words,
                                   std::initializer_list<std::string_view> names) {
    std::vector<std::string> values;
    for (std::size_t i = 0; i < words.size(); ++i) {
        for (const std::string_view name : names) {
            const std::string joined = std::string(name) + (name.starts_with("--") ? "=" : "");
            if (words[i] == name) {
                values.push_back(i + 1 < words.size() ? words[i + 1] : "");
            } else if (words[i].starts_with(joined)) {
                values.push_back(words[i].substr(joined.size()));
            }
        }
    }
    return values;
}

bool has_option(const std::vector<std::string>& words, std::initializer_list<std::string_view> names) {
    return !values_of(words, names).empty();
}

std::string lcore_map(const std::vector<unsigned>& main_cpus, const std::vector<unsigned>& worker_cpus) {
    std::string map = fmt::format("--lcores=0@({})", fmt::join(main_cpus, ","));
    for (std::size_t i = 0; i < worker_cpus.size(); ++i) {
        map += fmt::format(",{}@{}", i + 1, worker_cpus[i]);
    }
    return map;
}

void choose_memory(const config::input_settings& input, const std::vector<std::string>& user, eal_arguments& chosen) {
    const bool needs_files = has_option(user, {"--huge-dir", "--huge-unlink", "--legacy-mem"});
    const bool asks_for_hugepages =
        needs_files || has_option(user, {"--in-memory", "--socket-mem", "--socket-limit", "--single-file-segments",
                                         "--match-allocations", "--huge-worker-stack"});
    chosen.hugepages =
        !has_option(user, {"--no-huge"}) && (asks_for_hugepages || !host::pci_addresses(input.ports).empty());
    if (!chosen.hugepages) {
        chosen.words.emplace_back("--no-huge");
        if (!has_option(user, {"-m"})) {
            const std::uint64_t megabytes =
                16 + (input.ports.empty() ? 0 : 2 * (host::port_memory(host::machine_info{}, input) >> 20U));
            chosen.words.push_back(fmt::format("-m{}", megabytes));
        }
    }
    // With no shared files, any number of probes run at once. A user who names the files wants them.
    if (!has_option(user, {"--file-prefix", "--proc-type"})) {
        chosen.words.emplace_back(chosen.hugepages && !needs_files ? "--in-memory" : "--no-shconf");
    }
}

/// Without an allow-list EAL would take every device that is bound to DPDK, including other programs' devices.
void choose_devices(const config::input_settings& input, const std::vector<std::string>& user, eal_arguments& chosen) {
    if (has_option(user, {"--no-pci", "-b", "--block"})) {
        return;
    }
    const std::vector<std::string> allowed = host::pci_addresses(values_of(user, {"-a", "--allow"}));
    if (allowed.empty() && host::pci_addresses(input.ports).empty()) {
        chosen.words.emplace_back("--no-pci");
    }
    for (const std::string& port : input.ports) {
        const auto address = host::pci_address(port);
        if (address && std::find(allowed.begin(), allowed.end(), *address) == allowed.end()) {
            chosen.words.push_back("--allow=" + port);
        }
    }
}

}  // namespace

eal_arguments choose_eal_arguments(const config::input_settings& input, const std::vector<unsigned>& main_cpus,
                                   const std::vector<unsigned>& worker_cpus, const std::vector<std::string>& user) {
    eal_arguments chosen;
    if (!has_option(user, {"-l", "-c", "--lcores"})) {
        chosen.words.push_back(lcore_map(main_cpus, worker_cpus));
    }
    choose_memory(input, user, chosen);
    choose_devices(input, user, chosen);
    if (!has_option(user, {"--telemetry"})) {
        chosen.words.emplace_back("--no-telemetry");
    }
    chosen.user_output = has_option(user, {"--log-level", "-h", "--help", "-v"});
    if (!chosen.user_output) {
        chosen.words.emplace_back("--log-level=error");
    }
    chosen.words.insert(chosen.words.end(), user.begin(), user.end());
    return chosen;
}

}  // namespace flowcensus::dpdk
