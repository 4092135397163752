// The input is a bin's summary. One that is accepted is written and read again, and then estimated from.
#include "analysis/estimate/estimate.hpp"
#include "bins/json/bin_json.hpp"
#include "target.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace flowcensus;
    bins::bin_summary summary;
    try {
        summary = bins::parse_summary({reinterpret_cast<const char*>(data), size});
    } catch (const bins::unreadable_bin&) {
        return 0;
    }
    const std::string written = bins::to_json(summary);
    fuzz::require(bins::to_json(bins::parse_summary(written)) == written, "a written summary reads back");

    // The length picks the options, so that the input stays plain JSON.
    const analysis::estimate_options options{.estimator = static_cast<analysis::estimator>(size % 3),
                                             .unit = static_cast<analysis::size_unit>(size / 3 % 2),
                                             .max_size = 20};
    try {
        const analysis::size_estimate found = analysis::estimate_sizes(std::span(&summary, 1), options);
        fuzz::require(found.has_distribution || !found.warnings.empty(), "a missing distribution is explained");
    } catch (const std::runtime_error&) {
        return 0;
    }
    return 0;
}
