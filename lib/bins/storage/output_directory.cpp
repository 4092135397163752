#include "bins/storage/output_directory.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <string>

#include "base/text/text_file.hpp"
#include "bins/storage/bin_name.hpp"
#include "bins/storage/staged_file.hpp"

namespace flowcensus::bins {
namespace {

namespace fs = std::filesystem;

/// A flow file is renamed while its summary is still hidden, so that summary is the proof of a crash between the two.
/// A flow file with no summary at all is not touched: its summary may just have been moved to another machine.
std::size_t remove_orphaned_flows(const fs::path& directory, std::string_view stem) {
    const auto file = [&](std::string_view suffix) { return directory / fmt::format("{}{}", stem, suffix); };
    if (access(file(summary_suffix).c_str(), F_OK) == 0) {
        return 0;
    }
    return std::ranges::count_if(row_file_suffixes(),
                                 [&](std::string_view suffix) { return unlink(file(suffix).c_str()) == 0; });
}

std::size_t remove_if_abandoned(const fs::path& path, std::string_view safe_name) {
    const std::string hidden_name = path.filename();
    const auto name = name_behind_temporary(hidden_name);
    if (!name) {
        return 0;
    }
    const auto summary_stem = own_stem(*name, safe_name, summary_suffix);
    const auto ends_own_name = [&](std::string_view suffix) { return own_stem(*name, safe_name, suffix).has_value(); };
    if (!summary_stem && std::ranges::none_of(row_file_suffixes(), ends_own_name)) {
        return 0;
    }
    const posix::descriptor file(open(path.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
    if (file.get() < 0 || flock(file.get(), LOCK_SH | LOCK_NB) != 0 || access(path.c_str(), F_OK) != 0) {
        return 0;
    }
    const std::size_t orphans = summary_stem ? remove_orphaned_flows(path.parent_path(), *summary_stem) : 0;
    return orphans + (unlink(path.c_str()) == 0 ? 1 : 0);
}

}  // namespace

std::size_t prepare_directory(const storage_options& options, std::string_view probe) {
    std::error_code error;
    fs::create_directories(options.directory, error);
    if (error) {
        throw_file_error(error == std::errc::file_exists ? ENOTDIR : error.value(), "create the output directory",
                         options.directory);
    }
    if (faccessat(AT_FDCWD, options.directory.c_str(), W_OK | X_OK, AT_EACCESS) != 0) {
        throw_file_error(errno, "write to the output directory", options.directory);
    }
    const std::string safe_name = file_safe_name(probe);
    std::size_t removed = 0;
    for (fs::directory_iterator entry(options.directory, error), end; !error && entry != end; entry.increment(error)) {
        removed += remove_if_abandoned(entry->path(), safe_name);
    }
    return removed;
}

std::optional<std::string> warning_of_earlier_bins(const fs::path& directory) {
    std::uint64_t found = 0;
    std::string example;
    std::error_code error;
    for (fs::directory_iterator entry(directory, error), end; !error && entry != end; entry.increment(error)) {
        const std::string name = entry->path().filename();
        if (name.ends_with(summary_suffix) && !name.starts_with('.')) {
            example = found++ == 0 ? name : std::min(example, name);
        }
    }
    if (found == 0) {
        return std::nullopt;
    }
    return fmt::format(
        "{} already holds {} bin{} from before, such as {}, which \"flowcensus estimate\" will pool with this "
        "replay's; if that traffic is unrelated, or the same, give --out another directory",
        text::printable(directory.native()), found, found == 1 ? "" : "s", text::printable(example));
}

}  // namespace flowcensus::bins
