#include "analysis/estimate/estimate.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <functional>

#include "analysis/distribution/distribution.hpp"
#include "analysis/estimate/durations.hpp"
#include "analysis/estimate/estimate_warnings.hpp"
#include "analysis/estimate/fitted_sizes.hpp"
#include "analysis/pooling/bin_pool.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

constexpr std::array quantile_levels{0.5, 0.9, 0.99, 0.999};
constexpr std::array largest_shares{0.001, 0.01, 0.1};
constexpr measured unknown_figure{NAN, NAN};

const stratum* without_bytes(const bin_pool& bins) {
    for (const auto& [key, alike] : bins.strata()) {
        if (!measures_bytes(alike)) {
            return &alike;
        }
    }
    return nullptr;
}

/// Rows that begin at `starts`, and then at each power of two until the flows end.
std::vector<share_row> rows_from(const fitted_sizes& fit, std::vector<std::uint64_t> starts) {
    const std::uint64_t end = std::min(fit.largest() + 1, fit.limit());
    for (std::uint64_t next = std::bit_ceil(starts.back() + 1); next < end; next *= 2) {
        starts.push_back(next);
    }
    if (fit.limit() == every_size) {
        return fit.shares(starts, std::bit_ceil(starts.back() + 1) - 1);
    }
    std::erase_if(starts, [&](std::uint64_t size) { return size >= fit.limit(); });
    starts.push_back(fit.limit());
    return fit.shares(starts, largest_flow);
}

void fill_rows(const fitted_sizes& fit, size_estimate& out) {
    const bool bytes = out.options.unit == size_unit::bytes;
    std::vector<std::uint64_t> starts{bytes ? 0U : 1U};
    out.buckets = rows_from(fit, starts);
    if (out.options.brief) {
        return;
    }
    while (starts.back() <= out.options.max_size) {
        starts.push_back(starts.back() + (bytes ? std::bit_floor(std::max<std::uint64_t>(1, starts.back() / 4)) : 1));
    }
    for (const share_row& row : rows_from(fit, starts)) {
        if (row.from < starts.back() && row.from < fit.limit()) {
            out.sizes.push_back(row);
        } else if (row.from <= fit.largest() || row.from == fit.limit()) {
            out.tail.push_back(row);
        }
    }
}

/// The fit in the unit that was not asked for, if there is one and it is needed.
std::optional<fitted_sizes> other_fit(const bin_pool& bins, estimate_options options) {
    const bool in_packets = options.unit == size_unit::packets;
    if (in_packets &&
        (!measures_bytes(bins) || (options.brief && (bins.scope().part_of_link || !bins.link().has_bytes)))) {
        return std::nullopt;
    }
    options.unit = in_packets ? size_unit::bytes : size_unit::packets;
    if (options.brief) {
        options = {.unit = options.unit,
                   .use_audit = false,
                   .calibrate = false,
                   .use_revisions = options.use_revisions,
                   .use_totals = options.use_totals,
                   .use_held = options.use_held,
                   .brief = true};
    }
    return fitted_sizes(bins, options, options.brief ? fitted_sizes::extent::sums : fitted_sizes::extent::distribution);
}

void fill_largest(const fitted_sizes& packets, const fitted_sizes* bytes, size_estimate& out) {
    const bool has_packets = packets.limit() == every_size;
    const double witnesses = packets.uses_held() ? out.flows.value : static_cast<double>(out.sampled_flows);
    for (const double share : largest_shares) {
        if (share * witnesses >= 1 && (has_packets || bytes != nullptr)) {
            out.largest.push_back({share,
                                   has_packets ? packets.quantiles(std::array{1 - share})[0].size : unknown_figure,
                                   has_packets ? packets.carried_by(share) : unknown_figure,
                                   bytes != nullptr ? bytes->carried_by(share) : unknown_figure});
        }
    }
}

/// What `fit` gained by the option `correction`.
removed_bias removed_by(bool estimate_options::*correction, const bin_pool& bins, const fitted_sizes& fit,
                        estimate_options options) {
    options.*correction = false;
    const fitted_sizes plain(bins, options);
    // The two share most of their noise, so the larger error bounds that of the difference closely.
    const auto gap = [](measured uncorrected, measured corrected) {
        return measured{uncorrected.value - corrected.value, std::max(uncorrected.error, corrected.error)};
    };
    removed_bias removed{gap(plain.sampled_mean(), fit.sampled_mean())};
    std::vector<std::uint64_t> starts{2};
    while (starts.back() < std::min(fit.largest(), fit.limit())) {
        starts.push_back(starts.back() + 1 + starts.back() / 32);
    }
    const std::vector<share_row> before = plain.shares(starts, every_size);
    const std::vector<share_row> after = fit.shares(starts, every_size);
    for (std::size_t i = 0; i < starts.size(); ++i) {
        const measured here = gap(before[i].ccdf, after[i].ccdf);
        if (i == 0 || std::abs(here.value) > std::abs(removed.ccdf.value)) {
            removed.ccdf = here;
            removed.ccdf_size = starts[i];
        }
    }
    return removed;
}

template <typename Bins, typename Summary>
size_estimate estimate_list(const Bins& bins, Summary summary_of, const estimate_options& options) {
    revision_ledger ledger(options.use_revisions);
    for (const auto& bin : bins) {
        ledger.add(std::invoke(summary_of, bin));
    }
    bin_pool pool;
    for (const auto& bin : bins) {
        const bins::bin_summary& summary = std::invoke(summary_of, bin);
        pool.add(summary, ledger.take(summary.header));
    }
    return estimate_sizes(pool, options);
}

}  // namespace

bool measures_bytes(const bin_pool& bins) {
    return without_bytes(bins) == nullptr;
}

size_estimate estimate_sizes(const bin_pool& bins, const estimate_options& options) {
    if (options.unit == size_unit::seconds) {
        return estimate_durations(bins, options);
    }
    if (const stratum* blind = without_bytes(bins); blind != nullptr && options.unit == size_unit::bytes) {
        throw text::usage_error(fmt::format(
            "--unit bytes: {} misses the start of a flow, so its bytes are unknown; measure with a method that starts "
            "at the SYN, such as ds",
            bins::traits_of(blind->method).name));
    }
    size_estimate out;
    out.options = options;
    for (const auto& [key, alike] : bins.strata()) {
        out.sampled_flows += std::llround(alike.flows.sampled);
    }
    const fitted_sizes fit(bins, options);
    const std::optional<fitted_sizes> other = other_fit(bins, options);
    const bool in_packets = options.unit == size_unit::packets;
    const fitted_sizes& packets = in_packets ? fit : other.value();
    const fitted_sizes* bytes = !in_packets ? &fit : (other ? &*other : nullptr);
    out.flows = fit.flows();
    out.mean_size = out.sampled_flows != 0 ? fit.mean() : unknown_figure;
    out.total = fit.total();
    out.mean_from_totals = fit.uses_totals();
    out.uses_held = fit.uses_held();
    out.thin_tail = fit.thin_tail();
    if (!bins.scope().part_of_link) {
        out.coverage = coverage_of(
            bins,
            {packets.total(), bytes != nullptr ? std::optional(bytes->total()) : std::nullopt, packets.uses_totals()});
    }
    out.has_distribution = std::isfinite(out.mean_size.value) && fit.limit() > 1;
    if (out.has_distribution) {
        fill_rows(fit, out);
        out.quantiles = fit.quantiles(quantile_levels);
        std::erase_if(out.quantiles, [&](const auto& at) { return at.size.value >= static_cast<double>(fit.limit()); });
    }
    if (options.brief) {
        return out;
    }
    if (out.has_distribution) {
        fill_largest(packets, bytes, out);
        if (fit.audit().audit_flows != 0) {
            out.bias = fit.audit();
            out.bias.removed = removed_by(&estimate_options::use_audit, bins, fit, options);
        }
        if (fit.calibrated()) {
            out.calibration = removed_by(&estimate_options::calibrate, bins, fit, options);
        }
    }
    out.warnings = estimate_warnings(bins, fit, out);
    return out;
}

size_estimate estimate_sizes(std::span<const bins::bin_summary> bins, const estimate_options& options) {
    return estimate_list(bins, std::identity{}, options);
}

size_estimate estimate_sizes(std::span<const bins::bin> bins, const estimate_options& options) {
    return estimate_list(bins, &bins::bin::summary, options);
}

}  // namespace flowcensus::analysis
