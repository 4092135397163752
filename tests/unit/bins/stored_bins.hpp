#pragma once

#include <algorithm>
#include <csignal>
#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include <sys/resource.h>

#include "bins/bin.hpp"
#include "support/scratch_directory.hpp"

namespace flowcensus::bins::stored_bins {

inline bin made_bin(std::uint64_t sequence, std::size_t flows = 1, const std::string& probe = "edge") {
    bin made{{{.probe = probe, .run = "00000000000000ab", .sequence = sequence, .start = 1'700'000'040}}};
    for (std::uint32_t i = 0; i < flows; ++i) {
        made.flows.push_back({{.bytes = std::uint64_t{i} * i * 7919, .packets = 1, .size = 1}});
        made.summary.sizes.add(made.flows.back());
    }
    made.summary.header.counters.flows = flows;
    return made;
}

inline std::vector<std::string> names_in(const std::filesystem::path& directory) {
    std::vector<std::string> names;
    for (const auto& file : std::filesystem::directory_iterator(directory)) {
        names.push_back(file.path().filename());
    }
    std::sort(names.begin(), names.end());
    return names;
}

inline std::string contents_of(const std::filesystem::path& file) {
    return (std::ostringstream() << std::ifstream(file).rdbuf()).str();
}

/// While it lives, a write past `bytes` in any file fails, as it would on a full disk.
class full_disk {
public:
    explicit full_disk(rlim_t bytes) : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
        getrlimit(RLIMIT_FSIZE, &before_);
        const rlimit lowered{bytes, before_.rlim_max};
        setrlimit(RLIMIT_FSIZE, &lowered);
    }
    full_disk(const full_disk&) = delete;
    full_disk& operator=(const full_disk&) = delete;
    ~full_disk() {
        setrlimit(RLIMIT_FSIZE, &before_);
        std::signal(SIGXFSZ, handler_);
    }

private:
    void (*handler_)(int);
    rlimit before_{};
};

}  // namespace flowcensus::bins::stored_bins
