#pragma once

#include <boost/program_options.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/text/options.hpp"

namespace flowcensus::app {

namespace po = boost::program_options;

/// The words after the subcommand's name.
using arguments = std::vector<std::string>;

inline constexpr int exit_done = 0;
inline constexpr int exit_failed = 1;
inline constexpr int exit_usage = 2;
inline constexpr int exit_damaged = 3;

struct help_text {
    std::string_view usage;     ///< What follows "flowcensus ".
    std::string_view purpose;   ///< A sentence or two.
    std::string_view examples;  ///< Whole command lines, each indented by two spaces and ending in a newline.
};

/// Parses `args`, or prints the help and returns nothing when it is asked for.
/// Bare words are stored as strings under `positional`; without that name they are an error.
/// It refuses an output that would overwrite an input, or a file of another kind.
std::optional<text::options> read_options(const arguments& args, const help_text& help, po::options_description options,
                                          const char* positional = nullptr);

}  // namespace flowcensus::app
