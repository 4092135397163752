#include "probe/input/file/inspect.hpp"

#include <algorithm>

#include "probe/input/file/file_reader.hpp"
#include "probe/input/file/timeline.hpp"

namespace flowcensus::input {
namespace {

std::optional<microtime> first_time_of(file_reader& reader) {
    constexpr std::size_t enough = 5;
    std::vector<microtime> times;
    try {
        for (packet::burst frames; times.size() < enough && reader.receive(frames);) {
            times.insert(times.end(), frames.time.begin(), frames.time.begin() + frames.size);
        }
    } catch (const std::runtime_error&) {
        // Damage is for the reading to report, in its place among the packets.
    }
    if (times.empty()) {
        return std::nullopt;
    }
    std::ranges::sort(times);
    return *std::ranges::lower_bound(times, times[(times.size() - 1) / 2] - micros_per_year);
}

}  // namespace

capture_info inspect(const file_part& part) {
    if (!stored_size(part.path)) {
        return {.stream = true};
    }
    file_reader reader(part, resources::frugal);
    while (!reader.read_header()) {
    }
    const std::optional first_time = first_time_of(reader);
    capture_info found = reader.info();
    found.first_time = first_time;
    return found;
}

}  // namespace flowcensus::input
