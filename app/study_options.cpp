#include "study_options.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <algorithm>
#include <numeric>

#include "base/text/quantity.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::app {
namespace {

std::optional<double> probability_given(const po::variables_map& given, const char* name) {
    const auto typed = text_of(given, name);
    return typed ? std::optional(text::parse_probability(*typed, fmt::format("--{}", name))) : std::nullopt;
}

analysis::past_traffic traffic_of_theta(const std::string& typed) {
    const std::vector<double> shares = analysis::parse_shares(typed, "--theta");
    const double sum = std::accumulate(shares.begin(), shares.end(), 0.0);
    constexpr double rounding_by_hand = 0.011;
    if (std::abs(sum - 1) > rounding_by_hand) {
        throw text::usage_error(fmt::format(
            "--theta sums to {:g}; give shares that sum to 1, or have them rescaled with --distribution list:A,B,...",
            sum));
    }
    analysis::past_traffic traffic{analysis::distribution::of_weights(shares, "the given shares")};
    if (std::abs(sum - 1) > 1e-6) {
        traffic.warnings.push_back(fmt::format("--theta sums to {:g}, and is rescaled to sum to 1", sum));
    }
    return traffic;
}

}  // namespace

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

std::vector<bins::method> methods_of(const po::variables_map& given) {
    std::vector<std::string_view> names;
    std::vector<bins::method> all;
    for (const bins::method_traits& method : bins::all_methods) {
        names.push_back(method.name);
        all.push_back(method.id);
    }
    std::vector<bins::method> named;
    for (std::string typed : texts_of(given, "method")) {
        std::ranges::replace(typed, '+', '-');  // The paper writes PS+SYN+SEQ.
        const bins::method id = all[text::parse_choice(typed, "--method", names)];
        if (std::ranges::find(named, id) == named.end()) {
            named.push_back(id);
        }
    }
    return named.empty() ? all : named;
}

analysis::given_rates rates_of(const po::variables_map& given) {
    return {probability_given(given, "p-f"), probability_given(given, "p-p")};
}

std::optional<analysis::packet_budget> budget_of(const po::variables_map& given) {
    const auto rate = probability_given(given, "rate");
    const auto kind = text_of(given, "normalise");
    if (!rate) {
        if (kind) {
            throw text::usage_error("--normalise needs a rate; add one, such as --rate 0.01");
        }
        return std::nullopt;
    }
    const std::size_t index = text::parse_choice(kind.value_or("esr"), "--normalise", analysis::cost_kind_names);
    return analysis::packet_budget{static_cast<analysis::cost_kind>(index), *rate};
}

void add_traffic_options(po::options_description& options) {
    auto add = options.add_options();
    add("theta", po::value<std::string>()->value_name("A,B,..."), "the shares of flows with 1, 2, ... packets");
    add("distribution", po::value<std::string>()->value_name("SPEC"), analysis::distribution_forms);
    add("from-bins", po::value<std::vector<std::string>>()->multitoken()->value_name("DIR|FILE..."),
        "take the traffic from bins that `flowcensus run` wrote");
}

std::optional<analysis::past_traffic> traffic_of(const po::variables_map& given) {
    if (given.count("theta") + given.count("distribution") + given.count("from-bins") > 1) {
        throw text::usage_error("--theta, --distribution and --from-bins each give the flow sizes; keep one");
    }
    std::optional<analysis::past_traffic> traffic;
    if (const auto theta = text_of(given, "theta")) {
        traffic = traffic_of_theta(*theta);
    } else if (const auto spec = text_of(given, "distribution")) {
        traffic = {analysis::parse_distribution(*spec, "--distribution")};
    } else if (given.count("from-bins") != 0) {
        traffic = analysis::traffic_from_bins(texts_of(given, "from-bins"));
    }
    if (traffic) {
        log_study_warnings(traffic->warnings);
    }
    return traffic;
}

std::optional<double> target_stddev_of(const po::variables_map& given) {
    return probability_given(given, "target-stddev");
}

void log_study_warnings(const std::vector<std::string>& warnings) {
    for (const std::string& warning : warnings) {
        spdlog::warn("{}", warning);
    }
}

}  // namespace flowcensus::app
