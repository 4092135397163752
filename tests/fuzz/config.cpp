// The input is text that a person saved. It is read as a configuration, as a histogram, and as one --set.
#include <spdlog/spdlog.h>

#include <cmath>

#include "analysis/distribution/histogram_file.hpp"
#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "probe/config/load.hpp"
#include "target.hpp"

namespace {

using namespace flowcensus;

/// Any exception but a usage_error is a fault.
void check_settings(std::string_view file, const std::vector<std::string>& assignments) {
    std::string printed;
    try {
        printed = config::to_yaml(config::load_text(file, "fuzz.yaml", assignments));
    } catch (const text::usage_error&) {
        return;
    }
    fuzz::require(config::to_yaml(config::load_text(printed, "printed.yaml")) == printed,
                  "printed settings load as the same settings");
}

void check_histogram(std::string_view file) {
    try {
        const analysis::distribution sizes = analysis::parse_histogram(text::decode_text(file, "fuzz.csv"), "fuzz.csv");
        fuzz::require(std::isfinite(sizes.mean()) && std::abs(sizes.ccdf(1) - 1) < 1e-6, "the shares sum to 1");
        for (const std::uint64_t bits : {std::uint64_t{0}, std::uint64_t{1} << 63U, ~std::uint64_t{0}}) {
            fuzz::require(sizes.draw(bits) >= 1 && sizes.draw(bits) <= sizes.largest(), "drawn sizes are in range");
        }
    } catch (const text::usage_error&) {
        return;
    }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    spdlog::set_level(spdlog::level::off);
    const std::string typed(data, data + size);
    check_settings(typed, {});
    check_histogram(typed);
    if (typed.find('=') != std::string::npos) {
        check_settings("", {typed.c_str()});  // NOLINT(readability-redundant-string-cstr): an argument has no NUL.
    }
    return 0;
}
