#include "study_options.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include "analysis/distribution/distribution.hpp"
#include "bins/method.hpp"

namespace flowcensus::app {

void add_method_options(po::options_description& options) {
    std::string names;
    for (const bins::method_traits& method : bins::all_methods) {
        names += fmt::format(" {}", method.name);
    }
    auto add = options.add_options();
    add("method", po::value<std::vector<std::string>>()->value_name("M"),
        ("a method; repeat it for more (default: all):" + names).c_str());
    add("rate", po::value<std::string>()->value_name("P"),
        "set each method's rates so that it costs this share of packets");
    add("normalise", po::value<std::string>()->value_name("ppr|esr"),
        "the cost that --rate fixes: packets processed, or packets recorded (default: esr)");
    add("p-f", po::value<std::string>()->value_name("X"), "the share of flows selected");
    add("p-p", po::value<std::string>()->value_name("Y"),
        "the chance that a packet is sampled; with --rate, one of these two picks the point for ds and ds-noseq");
}

void add_traffic_options(po::options_description& options) {
    auto add = options.add_options();
    add("theta", po::value<std::string>()->value_name("A,B,..."), "the shares of flows with 1, 2, ... packets");
    add("distribution", po::value<std::string>()->value_name("SPEC"), analysis::distribution_forms);
    add("from-bins", po::value<std::vector<std::string>>()->multitoken()->value_name("DIR|FILE..."),
        "take the traffic from bins that `flowcensus run` wrote");
}

void log_study_warnings(const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
        spdlog::warn("{}", warning);
    }
}

}  // namespace flowcensus::app
