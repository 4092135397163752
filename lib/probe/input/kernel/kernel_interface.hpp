#pragma once

#include <memory>

#include "probe/config/settings.hpp"
#include "probe/input/device.hpp"

namespace flowcensus::kernel {

/// Captures from input.interface. Throws with the cause and the command that mends it.
std::unique_ptr<input::device> open_interface(const config::input_settings& input);

}  // namespace flowcensus::kernel
