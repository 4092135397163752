#include "command_line.hpp"

#include <iostream>

#include "base/text/usage_error.hpp"

namespace flowcensus::app {

std::optional<po::variables_map> parse(const arguments& args, const help_text& help, po::options_description& options,
                                       const char* positional) {
    options.add_options()("help,h", "show this help");
    po::options_description accepted;
    accepted.add(options);
    po::positional_options_description bare_words;
    if (positional != nullptr) {
        accepted.add_options()(positional, po::value<std::vector<std::string>>());
        bare_words.add(positional, -1);
    }
    // An abbreviation that works today would break when a later release adds an option.
    const int style = po::command_line_style::default_style & ~po::command_line_style::allow_guessing;
    po::variables_map given;
    try {
        po::store(po::command_line_parser(args).options(accepted).positional(bare_words).style(style).run(), given);
        if (given.count("help") != 0) {
            std::cout << "Usage: flowcensus " << help.usage << "\n\n" << help.purpose << "\n\nOptions:\n";
            std::cout << options << "\nExamples:\n" << help.examples;
            return std::nullopt;
        }
        po::notify(given);
    } catch (const po::error& error) {
        throw text::usage_error(std::string(error.what()) + "\nusage: flowcensus " + std::string(help.usage));
    }
    return given;
}

std::optional<text::options> read_options(const arguments& args, const help_text& help, po::options_description options,
                                          const char* positional) {
    const auto parsed = parse(args, help, options, positional);
    if (!parsed) {
        return std::nullopt;
    }
    text::options given;
    for (const auto& [name, value] : *parsed) {
        const auto* several = boost::any_cast<std::vector<std::string>>(&value.value());
        given.typed[name] = several != nullptr ? *several : std::vector{value.as<std::string>()};
    }
    return given;
}

std::optional<std::string> text_of(const po::variables_map& given, const char* name) {
    return given.count(name) != 0 ? std::optional(given[name].as<std::string>()) : std::nullopt;
}

std::vector<std::string> texts_of(const po::variables_map& given, const char* name) {
    return given.count(name) != 0 ? given[name].as<std::vector<std::string>>() : std::vector<std::string>{};
}

}  // namespace flowcensus::app
