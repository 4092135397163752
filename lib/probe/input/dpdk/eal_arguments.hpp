#pragma once

#include <string>
#include <vector>

#include "probe/config/settings.hpp"

namespace flowcensus::dpdk {

struct eal_arguments {
    std::vector<std::string> words;  ///< Ours and then the user's, without the program's name.
    bool hugepages = false;
    bool user_output = false;  ///< The user asked for EAL's help, or chose its log level.
};

/// What EAL needs for `input`, less whatever `user` sets or rules out. The main lcore may run on any of `main_cpus`.
eal_arguments choose_eal_arguments(const config::input_settings& input, const std::vector<unsigned>& main_cpus,
                                   const std::vector<unsigned>& worker_cpus, const std::vector<std::string>& user);

}  // namespace flowcensus::dpdk
