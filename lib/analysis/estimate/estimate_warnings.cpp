#include "analysis/estimate/estimate_warnings.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

namespace flowcensus::analysis {
namespace {

constexpr double enough_flows = 100;
constexpr std::uint64_t enough_audit_flows = 20;
constexpr double wide_error = 0.05;

template <typename Test>
std::string methods_where(const bin_pool& bins, Test test) {
    std::set<std::string_view> names;
    for (const auto& [key, alike] : bins.strata()) {
        if (test(alike)) {
            names.insert(bins::traits_of(alike.method).name);
        }
    }
    std::string list;
    for (const std::string_view name : names) {
        list += fmt::format("{}{}", list.empty() ? "" : ", ", name);
    }
    return list;
}

void warn_of_samples(const bin_pool& bins, const fitted_sizes& fit, const size_estimate& estimate,
                     std::vector<std::string>& out) {
    const std::string hard = methods_where(bins, [](const stratum& alike) {
        return !measures_bytes(alike) || flow_inverter(alike.method, alike.p_p).binomial();
    });
    constexpr std::string_view cure = "use ds, a higher p_p or many more flows";
    if (estimate.sampled_flows == 0) {
        out.emplace_back("too few samples: no flow was sampled, so there is no distribution to estimate");
    } else if (!estimate.has_distribution) {
        out.push_back(
            fmt::format("inverting {} at this rate is hopeless: the noise would swamp every share, so no "
                        "distribution is given; {}",
                        hard.empty() ? "the sampling" : hard, cure));
    } else if (fit.limit() != every_size) {
        out.push_back(
            fmt::format("inverting {} at this rate is hopeless from size {} on, so those sizes are given as "
                        "one bucket; {}",
                        hard, fit.limit(), cure));
    }
    double widest = 0;
    for (const auto* rows : {&estimate.buckets, &estimate.sizes}) {
        for (const share_row& row : *rows) {
            widest = std::max(widest, row.ccdf.error);
        }
    }
    if (widest > wide_error || (widest > 0 && static_cast<double>(estimate.sampled_flows) < enough_flows)) {
        out.push_back(fmt::format(
            "too few samples: {} sampled flows leave the shares uncertain by up to {:.1f}%, and those errors are "
            "themselves rough; pool more bins, or raise p_f or p_p",
            estimate.sampled_flows, 100 * z_95 * widest));
    }
}

void warn_of_inference(const bin_pool& bins, const size_estimate& estimate, std::vector<std::string>& out) {
    if (estimate.options.unit == size_unit::bytes) {
        if (!methods_where(bins, [](const stratum& alike) { return alike.p_p < 1; }).empty()) {
            out.emplace_back(
                "at p_p < 1 the end of a flow is often not sampled; its bytes are made up for by weighting each "
                "flow's last sample, which is exact on average unless the flow ends in retransmissions");
        }
        return;
    }
    const auto unaudited = [&](const stratum& alike) {
        return alike.infers() && alike.flows.sampled > 0 && !(alike.has_audit() && estimate.options.use_audit);
    };
    if (!methods_where(bins, unaudited).empty()) {
        const bool can_audit =
            !methods_where(bins, [&](const stratum& alike) { return unaudited(alike) && alike.from_syn(); }).empty();
        const bool ignored =
            !methods_where(bins, [&](const stratum& alike) { return unaudited(alike) && alike.has_audit(); }).empty();
        out.push_back(fmt::format(
            "the errors leave out inference bias: packets between samples were inferred from sequence numbers, and no "
            "audit flows correct {}; {}",
            estimate.bias.audit_flows == 0 ? "them" : "some of the bins",
            ignored     ? "leave out --plain to use those in the bins"
            : can_audit ? "set sampling.audit, to 0.1 for example"
                        : "ds can have them"));
    }
    if (estimate.bias.audit_flows != 0 && estimate.bias.audit_flows < enough_audit_flows) {
        out.push_back(
            fmt::format("only {} audit flows measure the inference bias, so its correction is rough; pool "
                        "more bins or raise sampling.audit",
                        estimate.bias.audit_flows));
    }
}

void warn_of_methods(const bin_pool& bins, const fitted_sizes& fit, std::vector<std::string>& out) {
    const std::string all = methods_where(bins, [](const stratum& alike) { return alike.has_census; });
    if (all.find(',') != std::string::npos) {
        out.push_back(
            fmt::format("the bins mix sampling methods ({}); each is inverted by its own, and the noisiest "
                        "sets the errors",
                        all));
    }
    double by_fin = 0;
    double no_fin = 0;
    for (const auto& [key, alike] : bins.strata()) {
        if (bins::traits_of(alike.method).follows == bins::follower::fin) {
            by_fin += alike.flows.scaled;
            no_fin += alike.without_fin;
        }
    }
    if (no_fin > 0) {
        out.push_back(
            fmt::format("{:.3g}% of flows had no FIN; ps-syn-fin-seq sees only their SYNs, so it takes them "
                        "for smaller than they may be",
                        100 * no_fin / by_fin));
    }
    if (fit.flows_without_syn() > 0) {
        out.push_back(fmt::format(
            "{} also recorded about {:.0f} flows that had no SYN, having begun before the capture or outlived their "
            "bin; they are in the shares, cut short, but not in the flow count",
            methods_where(bins, [](const stratum& alike) { return !alike.from_syn(); }), fit.flows_without_syn()));
    }
}

}  // namespace

std::vector<std::string> estimate_warnings(const bin_pool& bins, const fitted_sizes& fit,
                                           const size_estimate& estimate) {
    std::vector<std::string> out = bins::warnings_of(bins.totals());
    warn_of_coverage(bins, estimate.coverage, out);
    warn_of_samples(bins, fit, estimate, out);
    warn_of_inference(bins, estimate, out);
    warn_of_methods(bins, fit, out);
    if (bins.sampled_cut() != 0 && bins.link().cut_flows) {
        out.push_back(fmt::format(
            "{} sampled flows were still active when their bin was written, and were not carried, so they may be cut "
            "short; with a method that starts at the SYN, bins.carry follows them to their end",
            bins.sampled_cut()));
    }
    if (estimate.thin_tail) {
        out.push_back(fmt::format(
            "the tail is thinly sampled: {}the highest quantiles rest on a few large flows, and can be further off "
            "than their errors say; pool more bins, or raise p_f or sampling.hold",
            estimate.mean_from_totals ? "" : "the mean and "));
    }
    return out;
}

}  // namespace flowcensus::analysis
