#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <string_view>

#include "bins/storage/storage_options.hpp"

namespace flowcensus::bins {

/// Creates the directory, checks that this user can write to it, and removes the half-written bins that dead runs of
/// `probe` left there. Those of a living run stay. Returns the number of files removed; throws std::system_error.
std::size_t prepare_directory(const storage_options& options, std::string_view probe);

/// A warning, if the directory holds bins that an estimate would pool with those of a replay that is yet to start.
std::optional<std::string> warning_of_earlier_bins(const std::filesystem::path& directory);

}  // namespace flowcensus::bins
