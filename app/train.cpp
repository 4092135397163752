#include <spdlog/spdlog.h>

#include "commands.hpp"
#include "lab/training/fit.hpp"
#include "probe/inference/inferrer.hpp"
#include "probe/inference/model_file.hpp"

namespace flowcensus::app {
namespace {

constexpr help_text train_help{
    "train --pcap FILE... --out MODEL [--from-scratch]",
    "Adapts the model that infers the packets between two samples to the traffic in unsampled captures.\n"
    "If that does not clearly beat the built-in model on flows held back, it writes the built-in one.",
    "  flowcensus train --pcap link.pcap --out link.model\n"
    "  flowcensus run --pcap link.pcap --out bins --set sampling.p_p=0.3 --set sampling.model=link.model\n"};

std::vector<training::capture_flows> read_training_captures(const std::vector<std::string>& paths) {
    std::vector<training::capture_flows> captures;
    for (const std::string& path : paths) {
        captures.push_back(training::read_flows(path, paths.size()));
        if (captures.back().cut) {
            spdlog::info("{}: its first {} flows are enough", path, captures.back().flows.size());
        }
        for (const std::string& damage : captures.back().damage) {
            spdlog::error("{}", damage);
        }
    }
    return captures;
}

void report_adaptation(const training::adaptation& result) {
    if (!result.tried) {
        fmt::print("Too little to learn from: it takes {} flows with uncertain gaps.\n",
                   training::fewest_flows_to_adapt);
        return;
    }
    fmt::print("Bits of doubt in a gap, on flows held back: {:.3f} built in, {:.3f} adapted (+/- {:.3f} at 95%).\n",
               result.tried->base_bits, result.tried->adapted_bits, 1.96 * result.tried->standard_error);
}

}  // namespace

int train_command(const arguments& args) {
    po::options_description options;
    auto add = options.add_options();
    add("pcap", po::value<std::vector<std::string>>()->value_name("FILE...")->multitoken()->required(),
        "captures that hold every packet of their flows; headers are enough");
    add("out", po::value<std::string>()->value_name("MODEL")->required(), "the file to write, for sampling.model");
    add("from-scratch", "learn from these captures alone, with no trial; it needs thousands of varied flows");
    const auto given = read_options(args, train_help, options);
    if (!given) {
        return exit_done;
    }
    const std::string out = *given->word("out");
    inference::check_model_destination(out);

    const auto captures = read_training_captures(given->words("pcap"));
    std::vector<training::flow_group> groups;
    std::size_t flows = 0;
    bool damaged = false;
    for (const training::capture_flows& capture : captures) {
        groups.push_back(training::group_of(capture.flows));
        flows += capture.flows.size();
        damaged = damaged || !capture.damage.empty();
    }
    if (flows == 0) {
        throw std::runtime_error("nothing to learn from: the captures hold no TCP flow with a SYN and a later packet");
    }
    fmt::print("Read {} flows of two packets or more.\n", flows);

    if (given->has("from-scratch")) {
        inference::save_model(*training::fit_from_scratch(groups), out);
        fmt::print("Wrote a new model to {}.\n", out);
    } else {
        const auto builtin = inference::load_model("");
        const training::adaptation result = training::adapt(*builtin, groups);
        report_adaptation(result);
        inference::save_model(result.model ? *result.model : *builtin, out);
        fmt::print("Wrote the {} model to {}.\n", result.model ? "adapted" : "built-in", out);
    }
    return damaged ? exit_damaged : exit_done;
}

}  // namespace flowcensus::app
