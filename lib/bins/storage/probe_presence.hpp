#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>

#include "base/posix/descriptor.hpp"

namespace flowcensus::bins {

/// While it lives, it tells readers of a directory that a probe is running, and when its first bin is due.
/// It is a lock on the directory itself, so it leaves no file, and ends with a killed probe.
class probe_presence {
public:
    /// `first_bin` is in epoch seconds, if it is known. Where the file system has no locks, nothing is told.
    probe_presence(const std::filesystem::path& directory, std::optional<std::int64_t> first_bin);

private:
    posix::descriptor directory_;
};

/// If a probe is running on `directory`, words that say so, and when to expect its first bin.
std::optional<std::string> running_probe(const std::filesystem::path& directory);

}  // namespace flowcensus::bins
