#include "probe/host/offloads.hpp"

#include <linux/ethtool.h>
#include <linux/if.h>
#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include <cstdint>
#include <set>

#include "base/posix/descriptor.hpp"
#include "base/text/words.hpp"
#include "probe/host/machine_info.hpp"

namespace flowcensus::host {
namespace {

/// The kernel's requests end in arrays of open length, so they are built of words here. A failure changes none.
std::vector<std::uint32_t> ask_ethtool(const std::string& interface, std::vector<std::uint32_t> words,
                                       std::size_t room) {
    const posix::descriptor channel(socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0));
    words.resize(words.size() + room);
    ifreq request{};
    interface.copy(request.ifr_name, IFNAMSIZ - 1);
    request.ifr_data = words.data();
    ioctl(channel.get(), SIOCETHTOOL, &request);
    return words;
}

/// By the kernel's names. Their numbers change between its versions.
std::set<std::string> active_features(const std::string& interface) {
    constexpr std::size_t name_words = ETH_GSTRING_LEN / 4;
    constexpr std::size_t block_words = sizeof(ethtool_get_features_block) / 4;
    constexpr std::size_t active_word = offsetof(ethtool_get_features_block, active) / 4;
    const std::uint32_t count = ask_ethtool(interface, {ETHTOOL_GSSET_INFO, 0, 1U << ETH_SS_FEATURES, 0}, 1).back();
    const std::uint32_t blocks = (count + 31) / 32;
    std::set<std::string> active;
    if (count == 0) {
        return active;
    }
    const auto names = ask_ethtool(interface, {ETHTOOL_GSTRINGS, ETH_SS_FEATURES, count}, count * name_words + 1);
    const auto states = ask_ethtool(interface, {ETHTOOL_GFEATURES, blocks}, blocks * block_words);
    for (std::uint32_t i = 0; i < count; ++i) {
        if ((states[2 + i / 32 * block_words + active_word] >> i % 32 & 1U) != 0) {
            active.emplace(reinterpret_cast<const char*>(&names[3 + i * name_words]));
        }
    }
    return active;
}

}  // namespace

merging_offloads offloads_of(const std::string& interface) {
    const std::set<std::string> active = active_features(interface);
    merging_offloads on;
    const auto note = [&](std::vector<std::string>& side, const char* feature, const char* name) {
        if (active.contains(feature)) {
            side.emplace_back(name);
        }
    };
    note(on.receiving, "rx-gro", "gro");
    note(on.receiving, "rx-lro", "lro");
    note(on.receiving, "rx-gro-hw", "rx-gro-hw");
    note(on.sending, "tx-tcp-segmentation", "tso");
    note(on.sending, "tx-generic-segmentation", "gso");
    return on;
}

std::string offload_command(const std::string& interface, const std::vector<std::string>& offloads) {
    std::string command = "sudo ethtool -K " + text::shell_word(interface);
    for (const std::string& offload : offloads) {
        command += " " + offload + " off";
    }
    return command;
}

}  // namespace flowcensus::host
