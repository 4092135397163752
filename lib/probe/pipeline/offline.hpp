#pragma once

#include <vector>

#include "bins/bin.hpp"
#include "probe/config/settings.hpp"
#include "probe/input/source.hpp"

namespace flowcensus::pipeline {

/// Replays `packets` through the appliance's own stages on the calling thread, with no EAL and no files.
std::vector<bins::bin> measure(const config::settings& settings, input::source& packets);

}  // namespace flowcensus::pipeline
