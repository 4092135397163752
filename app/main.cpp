#include <fmt/core.h>
#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <iostream>

#include "base/text/usage_error.hpp"
#include "commands.hpp"

namespace flowcensus::app {
namespace {

struct command {
    std::string_view name;
    int (*run)(const arguments&);
    std::string_view purpose;
};

std::vector<command> all_commands() {
    return {
        {"estimate", estimate_command, "estimate the distribution of flow sizes from bins"},
        {"run", run_command, "sample a link or replay captures, and write bins"},
        {"synth", synth_command, "make a capture whose flow sizes are known"},
        {"plan", plan_command, "choose settings for a link, and give the error to expect"},
        {"bound", bound_command, "give the least error that each sampling method allows"},
        {"compare", compare_command, "try every sampling method on a capture, against the exact count"},
        {"train", train_command, "adapt the packet inference model to captures of your own link"},
        {"doctor", doctor_command, "check that this machine is ready for live capture"},
    };
}

void print_overview(std::ostream& out) {
    out << "Usage: flowcensus COMMAND [OPTIONS]\n\n"
           "Measures how TCP and UDP flow sizes are distributed on a link, with error bars.\n\nCommands:\n";
    for (const command& c : all_commands()) {
        out << fmt::format("  {:<10}{}\n", c.name, c.purpose);
    }
    out << "\nExamples:\n"
           "  flowcensus run --pcap link.pcap --udp --out bins\n"
           "  flowcensus estimate bins\n"
           "  flowcensus run --help\n";
}

int dispatch(const arguments& words) {
    if (words.empty()) {
        print_overview(std::cerr);
        return exit_usage;
    }
    const std::string& name = words.front();
    if (name == "--help" || name == "-h" || name == "help") {
        print_overview(std::cout);
        return exit_done;
    }
    if (name == "--version") {
        std::cout << "flowcensus " FLOWCENSUS_VERSION "\n";
        return exit_done;
    }
    for (const command& c : all_commands()) {
        if (c.name == name) {
            return c.run({words.begin() + 1, words.end()});
        }
    }
    throw text::usage_error(fmt::format("unknown command \"{}\"; \"flowcensus --help\" lists them", name));
}

}  // namespace
}  // namespace flowcensus::app

int main(int argc, char** argv) {
    namespace app = flowcensus::app;
    try {
        spdlog::set_default_logger(spdlog::stderr_color_mt("flowcensus"));
        spdlog::set_pattern("%^%l%$: %v");
        const int status = app::dispatch({argv + 1, argv + argc});
        if (!std::cout.flush() || std::fflush(stdout) != 0) {
            throw std::runtime_error("cannot write the result to standard output");
        }
        return status;
    } catch (const flowcensus::text::usage_error& error) {
        std::cerr << "error: " << error.what() << '\n';
        return app::exit_usage;
    } catch (const std::bad_alloc&) {
        std::cerr << "error: out of memory\n";
        return app::exit_failed;
    } catch (const std::exception& error) {
        std::cerr << "error: " << error.what() << '\n';
        return app::exit_failed;
    }
}
