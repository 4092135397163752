#include "analysis/estimate/audit.hpp"

#include <algorithm>
#include <cmath>
#include <initializer_list>
#include <utility>

#include "analysis/estimate/inversion.hpp"
#include "analysis/estimate/nonneg.hpp"

namespace flowcensus::analysis {
namespace {

/// Replaces `sum`, so that its memory is used again.
const masses& blend(masses& sum, std::initializer_list<std::pair<double, const masses*>> parts) {
    // The longest list has most of the sizes, so that starting from it leaves few to insert.
    const auto* longest = std::ranges::max_element(parts, {}, [](const auto& part) { return part.second->size(); });
    sum = *longest->second;
    for (size_mass& point : sum) {
        point.weight *= longest->first;
    }
    for (const auto& part : parts) {
        if (&part != longest) {
            merge_scaled(sum, *part.second, part.first);
        }
    }
    return sum;
}

/// The integral, over the logarithm of size, of the product of two CCDFs. Each list of masses sums to 0.
double ccdf_product(const masses& a, const masses& b) {
    double product = 0;
    double below_a = 0;
    double below_b = 0;
    std::uint64_t previous = 0;
    for (std::size_t i = 0, j = 0; i < a.size() && j < b.size();) {
        const std::uint64_t size = std::min(a[i].size, b[j].size);
        // The logarithm of the ratio, to within 4% up to a doubling.
        product +=
            below_a * below_b * 2 * static_cast<double>(size - previous) / static_cast<double>(size + previous + 2);
        below_a += a[i].size == size ? a[i++].weight : 0;
        below_b += b[j].size == size ? b[j++].weight : 0;
        previous = size;
    }
    return product;
}

/// The sizes that a flow is likely to have, given its last sample. Any guess keeps the estimate unbiased.
class size_guesser {
public:
    size_guesser(const size_weights& plain, double q) : q_(q), prior_(pool_violators(plain.counts(), q)) {
        for (std::size_t step = 0; step < powers_.size(); ++step) {
            powers_[step] = std::pow(q, static_cast<double>(step));
        }
    }

    /// The result lasts until the next call.
    const masses& guess(std::uint64_t last) {
        masses& known = index_.find(guesses_, {last, 0}, {});
        if (known.empty()) {
            known = work_out(last);
        }
        return known;
    }

private:
    /// More would cost time and take off under 1% of the variance.
    static constexpr int most_points = 8;

    masses work_out(std::uint64_t last) {
        auto next = std::partition_point(prior_.begin(), prior_.end(),
                                         [&](const size_mass& point) { return point.size < last; });
        running_.clear();
        double sum = 0;
        double unseen = 1;
        for (std::uint64_t previous = last; next != prior_.end() && running_.size() < 400; previous = next++->size) {
            const std::uint64_t step = next->size - previous;
            unseen *= step < powers_.size() ? powers_[step] : std::pow(q_, static_cast<double>(step));
            if (unseen < 0.005) {
                break;
            }
            sum += std::max(0.0, next->weight) * unseen;
            running_.push_back({next->size, sum});
        }
        if (!(sum > 0)) {
            return {{last, 1}};
        }
        masses quantiles;
        quantiles.reserve(most_points);
        int taken = 0;
        for (const size_mass& point : running_) {
            const auto due = static_cast<int>(std::lround(point.weight / sum * most_points));
            if (due > taken) {
                quantiles.push_back({point.size, static_cast<double>(due - taken) / most_points});
                taken = due;
            }
        }
        return quantiles;
    }

    double q_;
    std::array<double, 64> powers_{};  ///< Of q.
    masses prior_;
    masses running_;
    std::vector<masses> guesses_;
    bins::row_index index_;
};

/// The four lists of audit.hpp for one audit flow.
struct audit_flow {
    masses inverted;
    masses guessed;
    masses exact;
    masses inverted_exactly;
};

/// A flow's variance is curvature * L^2 - 2 * pull * L, plus a constant.
struct variance_parabola {
    double curvature = 0;
    double pull = 0;

    [[nodiscard]] double best_without(const variance_parabola& one) const {
        const double rest = curvature - one.curvature;
        return rest > 1e-9 ? std::clamp((pull - one.pull) / rest, 0.0, 1.0) : 0;
    }
};

class audit_corrector {
public:
    audit_corrector(const stratum& bins, const size_weights& plain, estimator kind)
        : bins_(bins),
          kind_(kind),
          inverter_(bins.method, bins.p_p),
          guesser_(plain, 1 - bins.p_p),
          others_(1 / bins.audit - 1) {}

    audited_inversion run() {
        // One imagined flow, wrongly inferred, keeps a few lucky audit flows from trusting the inversion.
        variance_parabola all{0.2 * others_ * (1 - bins_.p_p) / (bins_.p_p * bins_.p_p), 0};
        std::vector<variance_parabola> each;
        for (const auto& [row, sums] : bins_.audited) {
            each.push_back(parabola_of(describe(row)));
            all.curvature += sums.sampled * each.back().curvature;
            all.pull += sums.sampled * each.back().pull;
        }
        out_.inversion_weight = all.best_without({});
        add_every_flow();
        for (std::size_t i = 0; i < each.size(); ++i) {
            replace_audit_flows(bins_.audited[i], all.best_without(each[i]));
        }
        add_thinned_revisions();
        add_selected_flows(bins_, kind_, out_.weights);
        gauge_errors();
        return std::move(out_);
    }

private:
    const audit_flow& describe(const bins::audit_row& row) {
        audit_flow& flow = described_;
        flow.guessed = guesser_.guess(row.size);
        flow.exact = {{row.exact, 1}};
        flow.inverted_exactly = flow.exact;
        inverter_.weigh({row.size, 1, row.ends_on_syn}, flow.inverted);
        // With no coin there is no noise to cancel, and a flow without a FIN stops short of its end.
        if (bins_.p_p < 1 && row.exact_to_last != 0) {
            inverter_.weigh({row.exact_to_last, 1, row.ends_on_syn || row.exact_to_last == 1}, flow.inverted_exactly);
        }
        return flow;
    }

    variance_parabola parabola_of(const audit_flow& flow) {
        const masses& miss = blend(scratch_[0], {{1, &flow.exact}, {-1, &flow.guessed}});
        const masses& unaudited = blend(scratch_[1], {{1, &flow.inverted}, {-1, &flow.guessed}});
        const masses& audited = blend(scratch_[2], {{1, &flow.inverted_exactly}, {-1, &flow.inverted}, {-1, &miss}});
        return {ccdf_product(unaudited, unaudited) + others_ * ccdf_product(audited, audited),
                ccdf_product(unaudited, miss) - others_ * ccdf_product(audited, miss)};
    }

    /// Selection's part of the variance. Only an audit flow shows how far a flow's weights are from its size.
    static term_factors without_inference(term_factors factors) {
        return {factors.total, 0, factors.own - factors.square, factors.cross};
    }

    void add_every_flow() {
        const double weight = out_.inversion_weight;
        masses inverted;
        for (const auto& [row, sums] : bins_.sizes) {
            inverter_.weigh(row, inverted);
            const masses& guessed = guesser_.guess(row.size);
            out_.weights.add(blend(scratch_[0], {{1 - weight, &guessed}, {weight, &inverted}}),
                             without_inference(selected_factors(bins_, sums, kind_, row.syns)));
        }
    }

    /// What an audit flow adds to the guess that every flow makes: for the others, and for itself.
    std::pair<const masses&, const masses&> corrections_of(const bins::audit_row& row, double weight) {
        const audit_flow& flow = describe(row);
        const double common = out_.inversion_weight;
        return {blend(scratch_[1], {{others_ * weight, &flow.inverted_exactly},
                                    {-others_ * weight, &flow.inverted},
                                    {others_ * (1 - weight), &flow.exact},
                                    {-others_ * (1 - weight), &flow.guessed}}),
                blend(scratch_[0], {{1, &flow.exact}, {-common, &flow.inverted}, {common - 1, &flow.guessed}})};
    }

    /// Their further variance: selection's, by the change in size, and the inference's, by the audit flows among them.
    void add_thinned_revisions() {
        for (const auto& [sizes, revisions] : bins_.thinned_sizes) {
            const auto& [before, after, square] = revisions;
            const auto add_change = [&](const masses& from, const masses& to, double factor) {
                out_.weights.add(blend(scratch_[2], {{1, &to}, {-1, &from}}), {.square = factor});
            };
            add_change({{before.size.size, 1}}, {{after.size.size, 1}}, square);
            if (before.audit && after.audit) {
                const std::pair<masses, masses> from = corrections_of(*before.audit, out_.inversion_weight);
                const auto to = corrections_of(*after.audit, out_.inversion_weight);
                add_change(from.first, to.first, square);
                add_change(from.second, to.second, others_ * square);
            }
        }
    }

    void replace_audit_flows(const pooled<bins::audit_row>& audited, double weight) {
        const auto [correction, miss] = corrections_of(audited.row, weight);
        const term_factors factors = without_inference(selected_factors(bins_, audited.flows, kind_, 1));
        out_.weights.add(correction, {factors.total, audited.flows.squared, factors.own, factors.cross});
        out_.weights.add(miss, {factors.total, others_ * audited.flows.squared, factors.own, factors.cross});
    }

    /// The few largest flows decide the mean, and the audit will seldom hold one. The relative errors of the flows
    /// that it does hold stand in for theirs, with a typical error for as much of the largest as they fall short of.
    void gauge_errors() {
        constexpr double typical_error = 0.25;
        double squared_error = 0;
        double squared_size = 0;
        double relative = typical_error;
        for (const auto& [row, sums] : bins_.audited) {
            const double truth = bins_.p_p < 1 ? row.exact_to_last : row.exact;
            out_.flows += sums.sampled;
            out_.exact_flows += row.size == truth ? sums.sampled : 0;
            relative += sums.sampled * std::abs(row.size - truth) / std::max<double>(row.size, truth);
            squared_error += sums.sampled * std::pow(row.size - truth, 2);
            squared_size += sums.sampled * std::pow(row.size, 2);
        }
        out_.relative_error = relative / (out_.flows + 1);
        double all_squares = 0;
        double unaudited = 0;
        for (const auto& [row, sums] : bins_.sizes) {
            all_squares += sums.squared * std::pow(row.size, 2);
            unaudited = std::max(unaudited, std::pow(row.size, 2) - squared_size);
        }
        const double wrong = 1 - out_.exact_flows / (out_.flows + 1);
        squared_error += unaudited * wrong * typical_error * typical_error;
        out_.mean_variance = others_ * std::max(0.0, all_squares) * squared_error / (squared_size + unaudited);
    }

    const stratum& bins_;
    estimator kind_;
    flow_inverter inverter_;
    size_guesser guesser_;
    double others_;  ///< The flows outside the audit that each audit flow speaks for.
    audit_flow described_;
    std::array<masses, 3> scratch_;
    audited_inversion out_;
};

}  // namespace

audited_inversion correct_by_audit(const stratum& bins, const size_weights& plain, estimator kind) {
    return audit_corrector(bins, plain, kind).run();
}

}  // namespace flowcensus::analysis
