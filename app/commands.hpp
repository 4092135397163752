#pragma once

#include "command_line.hpp"

/// Each subcommand returns its exit status, or throws: text::usage_error gives status 2, anything else 1.
namespace flowcensus::app {

int run_command(const arguments& args);
int estimate_command(const arguments& args);
int synth_command(const arguments& args);
int plan_command(const arguments& args);
int bound_command(const arguments& args);
int compare_command(const arguments& args);
int train_command(const arguments& args);
int doctor_command(const arguments& args);

}  // namespace flowcensus::app
