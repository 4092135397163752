#include "analysis/theory/bound.hpp"

#include <algorithm>
#include <numbers>

namespace flowcensus::analysis {
namespace {

log_matrix matrix_of(std::size_t first_row, std::size_t max_size, const auto& entry) {
    log_matrix rows;
    for (std::size_t row = first_row; row <= max_size; ++row) {
        rows.emplace_back();
        for (std::size_t column = 1; column <= max_size; ++column) {
            rows.back().push_back(entry(row, column));
        }
    }
    return rows;
}

}  // namespace

// Every unbiased estimator of theta_k gives a flow seen with size j the weight a_j - c v_j, where a is row k of the
// inverse, v is the null vector and c is free. The least mean square over c is
//     (J^-1)_kk = sum(d a^2) - sum(d a v)^2 / sum(d v^2).
// For packet sampling the two terms agree to thousands of digits. So a is first moved along v until it is zero at the
// largest term of sum(d v^2), after which the difference is at least 1/(W + 1) of the first term.
std::vector<signed_log> variance_bound(const method_model& model, std::span<const double> theta) {
    const std::size_t max_size = theta.size();
    const std::vector<signed_log> d = model.seen_shares(theta);
    std::vector<signed_log> v(max_size + 1);
    signed_log dvv;
    std::size_t pivot = 0;
    for (std::size_t j = 0; j <= max_size; ++j) {
        v[j] = model.null_vector(j);
        dvv += d[j] * v[j] * v[j];
        if ((d[j] * v[j] * v[j]).log > (d[pivot] * v[pivot] * v[pivot]).log) {
            pivot = j;
        }
    }

    std::vector<signed_log> variances;
    for (std::size_t k = 1; k <= max_size; ++k) {
        const signed_log shift = model.inverse(k, pivot) / v[pivot];
        const std::size_t first = shift.zero() ? k : 0;
        const std::size_t last = shift.zero() ? std::min(max_size, k + model.inverse_reach()) : max_size;
        signed_log daa;
        signed_log dav;
        for (std::size_t j = first; j <= last; ++j) {
            if (j != pivot) {
                const signed_log a = model.inverse(k, j) - shift * v[j];
                daa += d[j] * a * a;
                dav += d[j] * a * v[j];
            }
        }
        const signed_log share = signed_log::of(theta[k - 1]);
        const signed_log variance = daa - (dvv.zero() ? signed_log{} : dav * dav / dvv) - share * share;
        // No method beats counting every flow. Near theta_k = 1 rounding could say otherwise, or miss an exact zero.
        const signed_log counted = share * signed_log::of(1 - theta[k - 1]);
        const bool lost_in_rounding = variance.negative || variance.log < std::max(counted.log, daa.log - 30);
        variances.push_back(lost_in_rounding ? counted : variance);
    }
    return variances;
}

std::vector<signed_log> variance_bound(const method_model& model, const distribution& flows, std::size_t sizes) {
    // A flow of sizes + n packets is seen as a small one with a chance near q^n.
    const double far = model.inverse_reach() == method_model::unbounded ? 2000 : std::min(40 / model.p_p(), 200'000.0);
    const std::size_t max_size = std::max(sizes, std::min(flows.largest(), sizes + static_cast<std::size_t>(far)));
    std::vector<double> theta = flows.theta(max_size);
    theta.back() += flows.ccdf(max_size + 1);
    std::vector<signed_log> variances = variance_bound(model, theta);
    variances.resize(sizes);
    return variances;
}

double log10_stddev(signed_log variance, double flows) {
    return (variance.log - std::log(flows)) / (2 * std::numbers::ln10);
}

double log10_flows_needed(std::span<const signed_log> variances, double stddev) {
    const signed_log worst = std::ranges::max(variances, {}, &signed_log::log);
    return std::max(0.0, worst.log / std::numbers::ln10 - 2 * std::log10(stddev));
}

log_matrix sampling_matrix(const method_model& model, std::size_t max_size) {
    return matrix_of(0, max_size, [&](std::size_t seen, std::size_t size) { return model.chance(seen, size); });
}

log_matrix inverse_matrix(const method_model& model, std::size_t max_size) {
    return matrix_of(1, max_size, [&](std::size_t size, std::size_t seen) { return model.inverse(size, seen); });
}

log_matrix fisher_information(const method_model& model, std::span<const double> theta) {
    const std::vector<signed_log> d = model.seen_shares(theta);
    const log_matrix b = sampling_matrix(model, theta.size());
    return matrix_of(1, theta.size(), [&](std::size_t row, std::size_t column) {
        signed_log sum;
        for (std::size_t j = 0; j <= std::min(row, column); ++j) {
            const signed_log both = b[j][row - 1] * b[j][column - 1];
            if (both.zero()) {
                continue;
            }
            if (d[j].zero()) {
                return signed_log{std::numeric_limits<double>::infinity()};
            }
            sum += both / d[j];
        }
        return sum;
    });
}

}  // namespace flowcensus::analysis
