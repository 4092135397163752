#pragma once

#include <string>
#include <vector>

namespace flowcensus::host {

/// The offloads that are on and show a capture several packets as one, by the names that `ethtool -K` takes.
struct merging_offloads {
    std::vector<std::string> receiving;  ///< They merge packets before the capture.
    std::vector<std::string> sending;    ///< They split packets after it.
};

merging_offloads offloads_of(const std::string& interface);

/// The command that turns `offloads` off.
std::string offload_command(const std::string& interface, const std::vector<std::string>& offloads);

}  // namespace flowcensus::host
