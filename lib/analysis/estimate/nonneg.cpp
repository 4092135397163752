#include "analysis/estimate/nonneg.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include "analysis/estimate/inversion.hpp"

namespace flowcensus::analysis {
namespace {

/// Flows seen with a larger size are taken at their unbiased size, and enter the likelihood as one class.
constexpr std::uint64_t largest_fitted = 128;
/// So are flows that repeat their SYN more often than this, where that matters.
constexpr std::uint32_t most_fitted_repeats = 8;

/// The share of a mass at `size` that goes to `left` when it is split so as to keep the sums of 1 and of q^size.
double left_share(std::uint64_t left, std::uint64_t size, std::uint64_t right, double q) {
    const auto before = static_cast<double>(size - left);
    const auto after = static_cast<double>(right - size);
    if (q == 1) {
        return after / (before + after);
    }
    return std::pow(q, before) * (1 - std::pow(q, after)) / (1 - std::pow(q, before + after));
}

/// A mixture of sizes, fitted to the flows seen with each size. Class 0 is the unseen, and the last is all above.
class size_mixture {
public:
    size_mixture(const method_model& model, std::vector<double> seen) : seen_(std::move(seen)) {
        const auto top = static_cast<double>(seen_.size());
        const bool binomial = model.inverse_reach() == method_model::unbounded;
        const double reach = binomial ? (top + 4 * std::sqrt(top) + 4) / model.p_p() : top + 16 / model.p_p();
        for (std::uint64_t size = 1; static_cast<double>(size) < std::min(reach, 4e9); size += 1 + size / 192) {
            sizes_.push_back(size);
            double rest = 1;
            for (std::uint64_t j = 0; j + 1 < seen_.size(); ++j) {
                const double chance = j <= size ? model.chance(j, size).value() : 0;
                chances_.push_back(chance > 1e-30 ? chance : 0);
                rest -= chance;
            }
            chances_.push_back(std::max(0.0, rest));
        }
    }

    /// The flows of every class but the last, spread over the sizes.
    masses fit(const masses& start, std::size_t work) {
        const double flows = std::accumulate(seen_.begin(), seen_.end(), 0.0);
        // EM never revives a size that starts at 0.
        for (const std::uint64_t size : sizes_) {
            counts_.push_back(1e-3 * flows / static_cast<double>(size * size));
        }
        for (const size_mass& point : start) {
            const auto at = std::lower_bound(sizes_.begin(), sizes_.end() - 1, point.size) - sizes_.begin();
            counts_[at] += std::max(0.0, point.weight);
        }
        for (std::size_t done = 0; done < work && step() > 1e-9 * flows;) {
            done += 2 * chances_.size();
        }
        step(false);
        masses fitted;
        for (std::size_t k = 0; k < sizes_.size(); ++k) {
            if (counts_[k] > 1e-12 * flows) {
                fitted.push_back({sizes_[k], counts_[k]});
            }
        }
        return fitted;
    }

private:
    /// Shares each class among the sizes by Bayes' rule. Returns the largest change.
    double step(bool with_last_class = true) {
        const std::size_t classes = seen_.size();
        ratios_.assign(classes, 0);
        for (std::size_t k = 0; k < sizes_.size(); ++k) {
            for (std::size_t j = 0; j < classes; ++j) {
                ratios_[j] += counts_[k] * chances_[k * classes + j];
            }
        }
        for (std::size_t j = 0; j < classes; ++j) {
            ratios_[j] = ratios_[j] > 0 && (with_last_class || j + 1 < classes) ? seen_[j] / ratios_[j] : 0;
        }
        double change = 0;
        for (std::size_t k = 0; k < sizes_.size(); ++k) {
            const double next =
                counts_[k] * std::inner_product(ratios_.begin(), ratios_.end(), &chances_[k * classes], 0.0);
            change = std::max(change, std::abs(next - counts_[k]));
            counts_[k] = std::max(next, 1e-100);  // Subnormal numbers are a hundred times slower.
        }
        return change;
    }

    std::vector<double> seen_;
    std::vector<std::uint64_t> sizes_;
    std::vector<double> chances_;  ///< A row for each size.
    std::vector<double> counts_;
    std::vector<double> ratios_;
};

}  // namespace

// The expected number of flows seen at or above a size is convex in q^-size exactly when no count is negative, with a
// knot at each count. Removing a concave knot is the pooling of two blocks, and needs only ratios of their weights.
masses pool_violators(const masses& counts, double q) {
    masses kept;
    for (size_mass next : counts) {
        while (!kept.empty() && kept.back().weight < 0) {
            const size_mass gone = kept.back();
            kept.pop_back();
            const double share = kept.empty() ? 0 : left_share(kept.back().size, gone.size, next.size, q);
            next.weight += (1 - share) * gone.weight;
            if (!kept.empty()) {
                kept.back().weight += share * gone.weight;
            }
        }
        kept.push_back(next);
    }
    while (kept.size() > 1 && kept.back().weight < 0) {
        kept[kept.size() - 2].weight += kept.back().weight;
        kept.pop_back();
    }
    return kept;
}

masses maximise_likelihood(const stratum& bins, const masses& linear, double flows, std::size_t work) {
    const flow_inverter inverter(bins.method, bins.p_p, 1);
    masses fitted;
    masses points;
    std::map<std::uint32_t, std::vector<double>> seen_by_repeats{{0, {std::max(0.0, flows - bins.flows.scaled)}}};
    std::map<std::uint32_t, double> above;
    for (const auto& [row, sums] : bins.sizes) {
        const std::uint32_t repeats = inverter.repeats(row);
        const std::size_t size = row.size - repeats;
        if (size > largest_fitted || repeats > most_fitted_repeats) {
            inverter.weigh(row, points);
            const double unbiased = std::min(inverter.moments(row, points).first, 1e15);
            fitted.push_back({static_cast<std::uint64_t>(std::llround(unbiased)), sums.scaled});
            above[repeats] += sums.scaled;
        } else {
            std::vector<double>& seen = seen_by_repeats[repeats];
            seen.resize(std::max(seen.size(), size + 1));
            seen[size] += sums.scaled;
        }
    }
    for (auto& [repeats, seen] : seen_by_repeats) {
        seen.resize(above[repeats] > 0 ? largest_fitted + 1 : seen.size());
        seen.push_back(above[repeats]);
        for (double& count : seen) {
            count = std::max(0.0, count);  // Thinned revisions can take more from a size than it had.
        }
        size_mixture mixture(inverter.model(), std::move(seen));
        for (const size_mass& point : mixture.fit(repeats == 0 ? linear : masses{}, repeats == 0 ? work : work / 8)) {
            fitted.push_back({point.size + repeats, point.weight});
        }
    }
    tidy(fitted);
    fitted = pool_violators(fitted, 1);
    const double sum = std::accumulate(fitted.begin(), fitted.end(), 0.0,
                                       [](double total, const size_mass& point) { return total + point.weight; });
    for (size_mass& point : fitted) {
        point.weight *= flows / sum;
    }
    return fitted;
}

}  // namespace flowcensus::analysis
