#pragma once

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include "probe/input/file/playlist.hpp"
#include "probe/input/source.hpp"

/// The direct reader. Damage ends that capture only, and is reported by damage().
namespace flowcensus::input {

/// One capture, while `others` are open.
std::unique_ptr<source> open_capture(const capture& file, std::size_t others = 0);

/// All of `list` as one stream. Throws if its only capture is a stream that soon shows itself to be none.
std::unique_ptr<source> open_playlist(const playlist& list, std::chrono::seconds max_jump);

/// `paths` as one stream, in time order. Throws as list_captures() does, before any packet is delivered.
inline std::unique_ptr<source> open_captures(const std::vector<std::string>& paths) {
    return open_playlist(list_captures(paths), std::chrono::hours(1));
}

}  // namespace flowcensus::input
