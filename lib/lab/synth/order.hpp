#pragma once

#include "base/text/options.hpp"
#include "lab/synth/recipe.hpp"

namespace flowcensus::synth {

/// What the options of `synth` ask for.
struct order {
    recipe traffic;
    truth known;
    std::uint32_t snap_length;
};

order order_of(const text::options& given);

}  // namespace flowcensus::synth
