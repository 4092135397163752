#include "analysis/report/page.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <cstdio>
#include <string>
#include <system_error>

#include "analysis/report/page_sources.hpp"
#include "base/text/text_file.hpp"

namespace flowcensus::report {
namespace {

/// JSON has a "<" only inside a string, where its escape means the same and cannot close the script element.
std::string inert_json(std::string_view json) {
    std::string inert;
    for (const char character : json) {
        if (character == '<') {
            inert += "\\u003c";
        } else {
            inert += character;
        }
    }
    return inert;
}

std::string page_text(page_kind kind, std::string_view json) {
    namespace source = page_sources;
    return fmt::format(fmt::runtime(source::html), fmt::arg("style", source::css), fmt::arg("data", inert_json(json)),
                       fmt::arg("chart_js", source::chart_js), fmt::arg("shared_js", source::shared_js),
                       fmt::arg("page_js", source::page_js.at(static_cast<std::size_t>(kind))));
}

}  // namespace

void write_page(page_kind kind, std::string_view json, const std::filesystem::path& file) {
    const std::string page = page_text(kind, json);
    std::FILE* out = std::fopen(file.c_str(), "w");
    const bool written = out != nullptr && std::fwrite(page.data(), 1, page.size(), out) == page.size();
    const int write_error = errno;
    const bool closed = out != nullptr && std::fclose(out) == 0;
    if (!written || !closed) {
        throw std::system_error(written ? errno : write_error, std::generic_category(),
                                "cannot write the page " + text::printable(file.string()));
    }
}

}  // namespace flowcensus::report
