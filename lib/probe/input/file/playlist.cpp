#include "probe/input/file/playlist.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <cstring>
#include <filesystem>

#include "base/text/usage_error.hpp"
#include "probe/input/file/file_reader.hpp"
#include "probe/input/file/format/pcapng_sections.hpp"

namespace flowcensus::input {
namespace {

/// One unfinished file of a rotation does not hold back the others. It is reported in its turn.
capture look_into(const file_part& part, bool alone = false) {
    capture found{.part = part, .size = std::min(stored_size(part.path).value_or(0), part.end) - part.begin};
    try {
        found.info = inspect(part);
    } catch (const headless_capture&) {
        if (alone) {
            throw;
        }
    }
    return found;
}

/// All but the hidden, with "part2" before "part10".
std::vector<std::string> entries_of(const std::string& directory) {
    std::vector<std::string> paths;
    std::error_code error;
    for (const auto& entry : std::filesystem::directory_iterator(directory, error)) {
        if (!entry.path().filename().string().starts_with('.')) {
            paths.push_back(entry.path());
        }
    }
    if (error) {
        throw std::runtime_error(fmt::format("{}: cannot list the directory: {}", name_of(directory), error.message()));
    }
    std::ranges::sort(paths, [](const auto& a, const auto& b) { return ::strverscmp(a.c_str(), b.c_str()) < 0; });
    return paths;
}

/// Traces come with checksums and notes beside them, so what is not a capture is named and passed over.
void add_directory(const std::string& directory, playlist& list) {
    const std::size_t before = list.size();
    std::vector<std::string> refusals;
    for (const std::string& path : entries_of(directory)) {
        if (std::error_code ignored; !std::filesystem::is_regular_file(path, ignored)) {
            refusals.push_back(name_of(path) + ": this is not a regular file; name it too if it should be read");
            continue;
        }
        try {
            list.push_back(look_into({path}));
        } catch (const foreign_file& refusal) {
            refusals.emplace_back(refusal.what());
        }
    }
    if (list.size() == before) {
        throw std::runtime_error(fmt::format("{}: the directory holds no capture{}", name_of(directory),
                                             refusals.empty() ? "" : "; " + refusals.front()));
    }
    constexpr std::size_t most_named = 5;
    for (std::size_t i = 0; i < std::min(refusals.size(), most_named); ++i) {
        spdlog::warn("passed over {}", refusals[i]);
    }
    if (refusals.size() > most_named) {
        spdlog::warn("passed over {} more entries of {}", refusals.size() - most_named, name_of(directory));
    }
}

playlist in_time_order(const playlist& files) {
    playlist list;
    for (const capture& file : files) {
        const bool has_sections = file.info.format == container::pcapng && file.info.packing == compression::none;
        const std::vector parts = has_sections ? unordered_sections(file.part.path) : std::vector{file.part};
        for (const file_part& part : parts) {
            list.push_back(parts.size() == 1 ? file : look_into(part));
        }
    }
    microtime previous = 0;  // A capture without packets keeps its place.
    for (capture& next : list) {
        next.due = previous = next.info.first_time.value_or(previous);
    }
    std::ranges::stable_sort(list, {}, &capture::due);
    return list;
}

}  // namespace

playlist list_captures(const std::vector<std::string>& paths, file_order order) {
    if (std::ranges::count(paths, "-") > 1) {
        throw text::usage_error("standard input (\"-\") is given twice, and can be read only once");
    }
    playlist list;
    for (const std::string& path : paths) {
        if (std::error_code ignored; path != "-" && std::filesystem::is_directory(path, ignored)) {
            add_directory(path, list);
        } else {
            list.push_back(look_into({path}, paths.size() == 1));
        }
    }
    const bool has_stream = std::ranges::any_of(list, [](const capture& file) { return file.info.stream; });
    return order == file_order::time && !has_stream ? in_time_order(list) : list;
}

}  // namespace flowcensus::input
