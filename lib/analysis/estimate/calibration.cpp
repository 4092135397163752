#include "analysis/estimate/calibration.hpp"

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <algorithm>
#include <cmath>
#include <numbers>

#include "analysis/estimate/inversion.hpp"

namespace flowcensus::analysis {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr Index longest_span = bins::span_row::longest;

/// With fewer of the flows in doubt than this, the bias is less than the noise of seeking it.
constexpr double least_drawn_share = 0.05;
/// More spans than this add no trust. The prior does not describe every error, and a closer fit amplifies the rest.
constexpr double most_trusted_spans = 500;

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
    MatrixXd chances = MatrixXd::Zero(bins::span_row::most_sampled, longest_span);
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
    VectorXd total;     ///< Weighted by 1/p_f.
    MatrixXd variance;  ///< Of r r', weighted by 1/p_f^2.
    VectorXd drawn;     ///< Flows in doubt, by length.
    Index longest_drawn = 0;
    double spans = 0;

    sample_surplus(const stratum& bins, const MatrixXd& chances)
        : total(VectorXd::Zero(chances.rows())), drawn(VectorXd::Zero(chances.cols())) {
        VectorXd by_count = VectorXd::Zero(chances.rows());
        VectorXd by_length = VectorXd::Zero(chances.cols());
        MatrixXd by_both = MatrixXd::Zero(chances.rows(), chances.cols());
        double squared = 0;
        for (const pooled_span& span : bins.spans) {
            spans += span.flows.sampled;
            squared += span.flows.squared;
            const bool listed = span.length < chances.cols();
            if (listed) {
                total -= span.flows.scaled * chances.col(span.length);
                by_length(span.length) += span.flows.squared;
                drawn(span.length) += span.drawn;
                longest_drawn = std::max<Index>(longest_drawn, span.drawn > 0 ? span.length : 0);
            }
            if (span.sampled < chances.rows()) {
                total(span.sampled) += span.flows.scaled;
                by_count(span.sampled) += span.flows.squared;
                if (listed) {
                    by_both(span.sampled, span.length) += span.flows.squared;
                }
            }
        }
        variance = (chances * by_length.asDiagonal() - by_both) * chances.transpose() - chances * by_both.transpose();
        // Half a flow keeps a count that no flow happened to have from seeming free of noise.
        variance.diagonal().array() += by_count.array() + 0.5 * squared / spans;
    }
};

/// Column h is the flows that each length gains for one more flow in the surplus at h.
MatrixXd gains_of(const MatrixXd& chances, const sample_surplus& surplus) {
    static const error_prior prior;
    // No flow is moved past the longest that is in doubt.
    const Index steps = surplus.longest_drawn;
    VectorXd flux =
        (prior.smoothing.topLeftCorner(steps, chances.cols()) * surplus.drawn).cwiseProduct(prior.shift.head(steps));
    // The inversion would turn a sudden end of the flux into a spike.
    const Index fading = steps * 3 / 10;
    flux.tail(fading).array() *= Eigen::ArrayXd::LinSpaced(fading, std::numbers::pi / 2, 0).sin().square();

    const MatrixXd effect = (chances.middleCols(1, steps) - chances.leftCols(steps)) * flux.asDiagonal();
    const MatrixXd shared = effect * prior.correlation.topLeftCorner(steps, steps);
    const double distrust = std::max(1.0, surplus.spans / most_trusted_spans);
    const MatrixXd spread = shared * effect.transpose() + distrust * surplus.variance;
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
    if (surplus.longest_drawn == 0) {
        return false;
    }
    const MatrixXd gains = gains_of(chances, surplus);

    const term_factors mean = selected_factors(bins, bins.flows, kind, 1);
    weights.add(inverted_spans(gains * surplus.total / mean.total, bins.p_p), {mean.total, 0, 0, mean.cross});
    // Given a flow's true span its r has mean 0, so the surplus is taken as uncorrelated with the plain inversion.
    const MatrixXd noise = gains * surplus.variance.llt().matrixL();
    for (Index h = 0; h < noise.cols(); ++h) {
        weights.add(inverted_spans(noise.col(h), bins.p_p), {.square = 1});
    }
    return true;
}

}  // namespace flowcensus::analysis
