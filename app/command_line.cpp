#include "command_line.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <filesystem>
#include <iostream>

#include "base/text/output_guard.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::app {
namespace {

constexpr auto page_openings = std::to_array<std::string_view>({"<!DOCTYPE html", "<html"});
constexpr auto pcap_openings =
    std::to_array<std::string_view>({"\xd4\xc3\xb2\xa1", "\xa1\xb2\xc3\xd4", "\x4d\x3c\xb2\xa1", "\xa1\xb2\x3c\x4d"});
constexpr auto histogram_openings = std::to_array<std::string_view>({"size,flows"});
constexpr auto model_openings = std::to_array<std::string_view>({"flowcensus model\n"});

struct output_option {
    std::string_view command;  ///< Empty for any.
    std::string_view name;
    text::file_kind kind;
};

/// Every option that names a file to write.
constexpr auto output_options = std::to_array<output_option>({
    {"", "html", {"a web page", page_openings}},
    {"synth", "out", {"a pcap capture", pcap_openings, true}},
    {"synth", "truth", {"a histogram", histogram_openings, true}},
    {"synth", "udp-truth", {"a histogram", histogram_openings, true}},
    {"train", "out", {"a model", model_openings}},
});

/// Any other option that takes a FILE or a SPEC, and any bare word, may be an input.
void guard_files(std::string_view command, const po::parsed_options& parsed) {
    std::vector<text::named_output> outputs;
    std::vector<std::string> inputs;
    for (const po::option& given : parsed.options) {
        const auto* output = std::ranges::find_if(output_options, [&](const output_option& known) {
            return known.name == given.string_key && (known.command.empty() || known.command == command);
        });
        const std::string takes = parsed.description->find(given.string_key, false).format_parameter();
        for (const std::string& word : given.value) {
            if (output != output_options.end()) {
                outputs.push_back({given.string_key, word, output->kind});
            } else if (takes.starts_with("SPEC")) {  // Such as file:PATH.
                inputs.insert(inputs.end(), {word, word.substr(word.find_first_of(":=") + 1)});
            } else if (given.position_key >= 0 || takes.find("FILE") != std::string::npos) {
                inputs.push_back(word);
            }
        }
    }
    text::guard_outputs(outputs, inputs);
}

/// The option before which a bare word makes sense, if the command has one.
std::optional<std::string> option_for(const std::string& word, const po::options_description& options) {
    std::error_code absent;
    const bool interface =
        word.find_first_of("./") == std::string::npos && std::filesystem::exists("/sys/class/net/" + word, absent);
    const bool is_file = std::filesystem::is_regular_file(word, absent);
    const bool directory = std::filesystem::is_directory(word, absent);
    for (const auto& [name, fits] : {std::pair{"config", word.ends_with(".yaml") || word.ends_with(".yml")},
                                     {"interface", interface && !is_file},
                                     {"set", word.find('=') != std::string::npos && !is_file},
                                     {"from-bins", directory},
                                     {"pcap", !directory}}) {
        if (fits && options.find_nothrow(name, false) != nullptr) {
            return name;
        }
    }
    return std::nullopt;
}

/// Gives the command that was meant, for one such as `run link.pcap`.
void refuse_bare_words(std::string_view command, const po::parsed_options& parsed) {
    std::string meant = fmt::format("flowcensus {}", command);
    std::optional<std::string> first_bare;
    for (const po::option& given : parsed.options) {
        if (given.string_key.empty()) {
            const std::string& word = given.original_tokens.front();
            const auto option = option_for(word, *parsed.description);
            if (!option) {
                throw po::error(fmt::format("{} follows no option", text::in_quotes(word)));
            }
            first_bare = first_bare.value_or(word);
            meant += " --" + *option;
        }
        for (const std::string& word : given.original_tokens) {
            meant += ' ' + text::shell_word(word);
        }
    }
    if (first_bare) {
        throw text::usage_error(
            fmt::format("{} needs an option before it; try: {}", text::in_quotes(*first_bare), meant));
    }
}

}  // namespace

std::optional<text::options> read_options(const arguments& args, const help_text& help, po::options_description options,
                                          const char* positional) {
    options.add_options()("help,h", "show this help");
    po::options_description accepted;
    accepted.add(options);
    po::command_line_parser parser(args);
    po::positional_options_description bare_words;
    if (positional != nullptr) {
        accepted.add_options()(positional, po::value<std::vector<std::string>>());
        parser.positional(bare_words.add(positional, -1));
    }
    const std::string_view command = help.usage.substr(0, help.usage.find(' '));
    // An abbreviation that works today would break when a later release adds an option.
    const int style = po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
    po::variables_map given;
    try {
        const po::parsed_options parsed = parser.options(accepted).style(style).run();
        po::store(parsed, given);
        if (given.count("help") != 0) {
            std::cout << "Usage: flowcensus " << help.usage << "\n\n" << help.purpose << "\n\nOptions:\n";
            std::cout << options << "\nExamples:\n" << help.examples;
            return std::nullopt;
        }
        refuse_bare_words(command, parsed);
        po::notify(given);
        guard_files(command, parsed);
    } catch (const po::error& error) {
        throw text::usage_error(std::string(error.what()) + "\nusage: flowcensus " + std::string(help.usage));
    }
    text::options read;
    for (const auto& [name, value] : given) {
        const auto* several = boost::any_cast<std::vector<std::string>>(&value.value());
        read.typed[name] = several != nullptr ? *several : std::vector{value.as<std::string>()};
    }
    return read;
}

}  // namespace flowcensus::app
