#pragma once

#include <span>
#include <string>
#include <string_view>

namespace flowcensus::text {

/// A kind of file that a command writes.
struct file_kind {
    std::string_view name;                       ///< With its article: "a model".
    std::span<const std::string_view> openings;  ///< One of them starts every such file, in either letter case.
    bool dash_is_standard_output = false;
};

struct named_output {
    std::string option;
    std::string path;
    file_kind kind;
};

/// Throws usage_error if writing one of `outputs` would destroy a file of another kind, one of `inputs` (where "-" is
/// standard input), or another output. Empty files, pipes and character devices have nothing to lose.
void guard_outputs(std::span<const named_output> outputs, std::span<const std::string> inputs);

}  // namespace flowcensus::text
