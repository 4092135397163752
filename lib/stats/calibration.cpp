#include "stats/calibration.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>

#include "stats/inversion.hpp"

namespace flowcensus::stats {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr Index longest_span = records::span_row::longest;

/// With fewer of the flows in doubt than this, the bias is less than the noise of seeking it.
constexpr double least_drawn_share = 0.05;
/// More flows than this add no trust. The prior does not describe every error, and a closer fit amplifies the rest.
constexpr double most_trusted_flows = 1000;

/// What is expected of the inference's error before the surplus is seen. The figures suit the captures of
/// docs/accuracy.md.
struct error_prior {
    VectorXd shift{longest_span};                      ///< The standard deviation of the mean error in a length.
    MatrixXd correlation{longest_span, longest_span};  ///< Between the mean errors at two lengths.
    MatrixXd smoothing{longest_span, longest_span};    ///< Takes the noise out of counts of flows by length.

    error_prior() {
        for (Index a = 0; a < longest_span; ++a) {
            const auto length = static_cast<double>(a);
            for (Index b = 0; b < longest_span; ++b) {
                const double apart = std::log((length + 2) / static_cast<double>(b + 2));
                const auto bell = [&](double width) {
                    return std::exp(-std::min(40., std::pow(apart / width, 2) / 2));
                };
                correlation(a, b) = bell(0.38);
                smoothing(a, b) = bell(0.1);
            }
            smoothing.row(a) /= smoothing.row(a).sum();
            shift(a) = 0.38 * std::pow(length + 0.5, 0.9);
        }
    }
};

/// Entry (h, t) is the chance of h samples in a span of t. It stops at the last h that a span too long for the table
/// would hardly show, and at the last t that still shows such an h.
MatrixXd sample_chances(double p_p) {
    MatrixXd chances = MatrixXd::Zero(records::span_row::most_sampled, longest_span);
    chances(0, 0) = 1;
    for (Index t = 1; t < longest_span; ++t) {
        chances.col(t) = (1 - p_p) * chances.col(t - 1);
        chances.col(t).tail(chances.rows() - 1) += p_p * chances.col(t - 1).head(chances.rows() - 1);
    }
    Index counts = chances.rows();
    while (counts > 0 && chances.col(longest_span - 1).head(counts).sum() > 0.01) {
        --counts;
    }
    Index lengths = longest_span;
    while (lengths > 1 && chances.col(lengths - 1).head(counts).sum() < 1e-9) {
        --lengths;
    }
    return chances.topLeftCorner(counts, lengths);
}

/// Sums over flows of r, which is 1 at a flow's count of samples, less the chances that its inferred span gives.
struct sample_surplus {
    VectorXd total;      ///< Weighted by 1/p_f.
    MatrixXd variance;   ///< Of r r', weighted by 1/p_f^2.
    MatrixXd by_length;  ///< Column t is the sum of r, weighted by 1/p_f^2, over the spans of length t.
    VectorXd drawn;      ///< Flows in doubt, by length.

    sample_surplus(const stratum& bins, const MatrixXd& chances)
        : total(VectorXd::Zero(chances.rows())),
          by_length(MatrixXd::Zero(chances.rows(), chances.cols())),
          drawn(VectorXd::Zero(chances.cols())) {
        VectorXd counted = VectorXd::Zero(chances.rows());
        MatrixXd seen = by_length;
        for (const pooled_span& span : bins.spans) {
            const bool listed = span.length < chances.cols();
            if (listed) {
                total -= span.flows.scaled * chances.col(span.length);
                by_length.col(span.length) -= span.flows.squared * chances.col(span.length);
                drawn(span.length) += span.drawn;
            }
            if (span.sampled < chances.rows()) {
                total(span.sampled) += span.flows.scaled;
                counted(span.sampled) += span.flows.squared;
                if (listed) {
                    seen(span.sampled, span.length) += span.flows.squared;
                }
            }
        }
        by_length += seen;
        variance = -(by_length * chances.transpose() + chances * seen.transpose());
        variance.diagonal() += counted;
    }
};

/// Column h is the flows that each length gains for one more flow in the surplus at h.
MatrixXd gains_of(const stratum& bins, const MatrixXd& chances, const sample_surplus& surplus) {
    static const error_prior prior;
    // No flow is moved past the longest that is in doubt.
    Index steps = chances.cols() - 1;
    while (steps > 0 && surplus.drawn(steps) == 0) {
        --steps;
    }
    const VectorXd flux =
        (prior.smoothing.topLeftCorner(steps, chances.cols()) * surplus.drawn).cwiseProduct(prior.shift.head(steps));
    const MatrixXd effect = (chances.middleCols(1, steps) - chances.leftCols(steps)) * flux.asDiagonal();
    const MatrixXd shared = effect * prior.correlation.topLeftCorner(steps, steps);

    // Half a flow keeps a count that no flow happened to have from seeming free of noise.
    MatrixXd noise = surplus.variance;
    noise.diagonal().array() += 0.5 * bins.flows.squared / bins.flows.sampled;
    noise *= std::max(1.0, bins.flows.sampled / most_trusted_flows);
    const MatrixXd spread = shared * effect.transpose() + noise;
    const MatrixXd moved = flux.asDiagonal() * spread.llt().solve(shared).transpose();

    MatrixXd gains = MatrixXd::Zero(chances.cols(), chances.rows());
    gains.topRows(steps) -= moved;
    gains.middleRows(1, steps) += moved;
    return gains;
}

/// The inversion of flows that are counted by the length of their spans. Each is taken to have one SYN.
masses inverted_spans(const VectorXd& flows, double p_p) {
    masses points;
    points.reserve(flows.size() + 1);
    for (Index t = -1; t < flows.size(); ++t) {
        const double weight = (t >= 0 ? flows(t) / p_p : 0) + (t + 1 < flows.size() ? flows(t + 1) * (1 - 1 / p_p) : 0);
        if (weight != 0) {
            points.push_back({static_cast<std::uint64_t>(t + 2), weight});
        }
    }
    return points;
}

}  // namespace

bool calibrate(const stratum& bins, estimator kind, size_weights& weights) {
    double spans = 0;
    double drawn = 0;
    for (const pooled_span& span : bins.spans) {
        spans += span.flows.scaled;
        drawn += span.drawn;
    }
    if (drawn <= least_drawn_share * spans || !bins.from_syn() || bins.p_p == 1) {
        return false;
    }
    const MatrixXd chances = sample_chances(bins.p_p);
    if (chances.rows() == 0) {
        return false;
    }
    const sample_surplus surplus(bins, chances);
    const MatrixXd gains = gains_of(bins, chances, surplus);

    const double flows = bins.flows.scaled;
    const term_factors mean = selected_factors(bins, bins.flows, kind, 1);
    weights.add(inverted_spans(gains * surplus.total / flows, bins.p_p), {mean.total, 0, mean.own, mean.cross});
    // A flow's weights go from w to w + G r, so the sum of their squares grows by the sum over h of G_h V_h, where V
    // is the sum of (2 w + G r) r'. Each product is entered as a difference of two squares.
    const double scale = bins.flows.squared;
    const MatrixXd partners = (2 * surplus.by_length.transpose() + gains * surplus.variance) / scale;
    for (Index h = 0; h < gains.cols(); ++h) {
        for (const double sign : {1.0, -1.0}) {
            weights.add(inverted_spans(gains.col(h) + sign * partners.col(h), bins.p_p), {0, sign * scale / 4, 0, 0});
        }
    }
    return true;
}

}  // namespace flowcensus::stats
