#include "analysis/estimate/coverage.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace flowcensus::analysis {
namespace {

constexpr double least_coverage = 0.9;
/// Beyond their errors, inferred packets can be off by about this share. So can bytes by sequence numbers from the
/// link's, which count retransmissions.
constexpr double unstated_error = 0.05;

/// Two estimates of the share that is described.
struct share_evidence {
    measured by_flows;    ///< What the flows hold, over the link's count. It sees a large flow that was not selected.
    measured by_headers;  ///< What the causes leave. Its parts come from one sample, so their noise mostly cancels.

    [[nodiscard]] bool agrees() const {
        return std::abs(by_flows.value - by_headers.value) <= 3 * std::hypot(by_flows.error, by_headers.error);
    }

    [[nodiscard]] measured combined() const {
        const double both = std::hypot(by_flows.error, by_headers.error);
        const double pull = both > 0 ? std::pow(by_headers.error / both, 2) : 1;
        return {std::lerp(by_headers.value, by_flows.value, pull), by_headers.error * std::sqrt(1 - pull)};
    }
};

double sum_of(const by_cause<double>& shares) {
    return std::accumulate(shares.begin(), shares.end(), 0.0);
}

class coverage_judge {
public:
    coverage_judge(const bin_pool& bins, bool from_link)
        : link_(bins.link()), noise_(bins.selection_noise()), from_link_(from_link) {}

    [[nodiscard]] const link_summary& link() const { return link_; }

    [[nodiscard]] std::optional<covered_share> share(double bins::volume::*unit, measured held, bool rough) const {
        const double all = link_.link.*unit;
        if (!(all > 0) || !std::isfinite(held.value + held.error)) {
            return std::nullopt;
        }
        covered_share out{.open = std::clamp(link_.open.so_far.*unit / all, 0.0, 1.0)};
        for (std::size_t why = 0; why < out.left_out.size(); ++why) {
            out.left_out[why] = std::clamp(link_.left_out[why].*unit / all, 0.0, 1.0);
        }
        const double lost = std::min(1.0, sum_of(out.left_out));
        const double sampled_loss = std::max(0.0, lost - out.left_out.of(cause::not_measured));
        const share_evidence evidence{
            {held.value / all, std::hypot(held.error, rough ? unstated_error * held.value : 0) / all},
            {1 - lost, std::sqrt(sampled_loss * (1 - lost) * noise_)}};

        const bool whole = link_.from_start && link_.to_end;
        const bool all_selected = noise_ == 0 && evidence.by_flows.error == 0;
        bool explained = false;
        if (link_.has_causes && (from_link_ || (whole && noise_ == 0 && rough && held.value > 0))) {
            out.described = evidence.by_headers;
            explained = true;
        } else if (link_.has_causes && !all_selected && (link_.from_start || noise_ > 0) && evidence.agrees()) {
            out.described = evidence.combined();
            explained = true;
        } else {
            // Flows hold packets from after the last bin too, which must not make up for those that were left out.
            const double most = !whole && noise_ == 0 ? 1 - lost + out.left_out.of(cause::unwritten) : 1;
            out.described = {std::min(evidence.by_flows.value, most), held.error / all};
        }
        out.described.value = std::clamp(out.described.value, 0.0, 1.0);
        settle(out, explained);
        return out;
    }

private:
    /// Makes the causes sum to what is not described.
    void settle(covered_share& out, bool explained) const {
        const double missing = 1 - out.described.value;
        const double known = sum_of(out.left_out);
        if (known > 0 && (explained || known > missing)) {
            for (double& part : out.left_out) {
                part *= missing / known;
            }
        } else if (missing - known > 1e-12) {
            out.left_out.of(!link_.from_start && noise_ == 0 ? cause::other_bins : cause::unknown) += missing - known;
        }
    }

    link_summary link_;
    double noise_;
    bool from_link_;
};

std::string cure_for_unknown(const bin_pool& bins) {
    const link_summary link = bins.link();
    std::string cure = "they are in flows that began before the capture";
    if (!link.from_start) {
        cure += " or in other bins";
    }
    if (!link.carried) {
        cure += ", or that outlasted bins.follow, which bins.carry cures";
    }
    if (bins.selection_noise() > 0) {
        cure += ", or in large flows that were not selected, which sampling.hold or a higher p_f cures";
    }
    return cure;
}

std::string cure_for(cause why, const bin_pool& bins, const link_coverage& coverage) {
    switch (why) {
        case cause::began_before:
            return "a flow's size is unknown without its start, so measure for longer, until such flows have ended";
        case cause::idle:
            return coverage.carried ? "raise bins.carry" : "set bins.carry, to 30m for example";
        case cause::dropped:
            return "the warning about drops names the setting to change";
        case cause::unwritten:
            return "give the run's later bins too, and leave out --plain";
        case cause::other_bins:
            return "give the run's earlier bins too, or an earlier --from";
        case cause::not_measured:
            return "set sampling.udp, or choose other bins with --from and --to";
        default:
            return cure_for_unknown(bins);
    }
}

}  // namespace

link_coverage coverage_of(const bin_pool& bins, const flow_totals& totals) {
    const coverage_judge judge(bins, totals.from_link);
    const bool inferred = std::ranges::any_of(bins.strata(), [](const auto& at) { return at.second.infers(); });
    link_coverage out{.packets = judge.share(&bins::volume::packets, totals.packets, inferred),
                      .open_flows = judge.link().open.flows,
                      .carried = judge.link().carried};
    if (totals.bytes && judge.link().has_bytes) {
        out.bytes = judge.share(&bins::volume::bytes, *totals.bytes, true);
    }
    return out;
}

std::string_view words_for(cause why, const link_coverage& coverage) {
    const by_cause<std::string_view> words{
        {"in flows that began before the capture",
         coverage.carried ? "in flows that were idle past bins.carry" : "in flows that outlasted bins.follow",
         "dropped", "in no revision that was applied", "in flows that began in other bins",
         "in bins without sampling.udp", "unaccounted for"}};
    return words.of(why);
}

void warn_of_coverage(const bin_pool& bins, const link_coverage& coverage, std::vector<std::string>& out) {
    if (!coverage.packets) {
        return;
    }
    const auto& [described, left_out, open] = *coverage.packets;
    if (described.value + z_95 * described.error >= least_coverage) {
        return;
    }
    const auto why = static_cast<cause>(std::max_element(left_out.begin(), left_out.end()) - left_out.begin());
    out.push_back(fmt::format("the flows hold only {:.3g}% of the link's packets, and {:.3g}% are {}; {}",
                              100 * described.value, 100 * left_out.of(why), words_for(why, coverage),
                              cure_for(why, bins, coverage)));
}

}  // namespace flowcensus::analysis
