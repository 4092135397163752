#include "analysis/theory/method_model.hpp"

#include <algorithm>
#include <cmath>

namespace flowcensus::analysis {
namespace {

using bins::method;

constexpr signed_log log_one{0};

/// A new method needs a case here, and a new family a case in each switch below.
matrix_family family_of(method id) {
    switch (id) {
        case method::ds:
        case method::fs:
        case method::ps_syn_seq:
        case method::ps_syn_fin_seq:
            break;
        case method::ds_noseq:
        case method::ps_syn:
            return matrix_family::syn_and_count;
        case method::ps:
            return matrix_family::count;
        case method::ps_seq:
            return matrix_family::first_to_last;
        case method::sh:
            return matrix_family::first_to_end;
    }
    return matrix_family::syn_to_last;
}

signed_log log_choose(std::uint64_t n, std::uint64_t k) {
    const auto log_factorial = [](std::uint64_t m) {
        int sign = 0;
        return lgamma_r(static_cast<double>(m) + 1, &sign);
    };
    static const auto table = [&] {
        std::vector<double> logs(16384);
        for (std::size_t m = 0; m < logs.size(); ++m) {
            logs[m] = log_factorial(m);
        }
        return logs;
    }();
    if (n < table.size()) {
        return {table[n] - table[k] - table[n - k]};
    }
    return {log_factorial(n) - log_factorial(k) - log_factorial(n - k)};
}

/// The mean number of packets that sample and hold counts in a flow of this range: k - q (1 - q^k) / p.
double packets_held(const size_range& range, long double p) {
    const auto first = static_cast<long double>(range.first);
    const auto sizes = static_cast<long double>(range.last - range.first + 1);
    const long double mean = first + (sizes - 1) / 2;
    if (p * (first + sizes) < 2e-5L) {  // The closed form cancels, and p C(k+1, 2) - p^2 C(k+1, 3) is enough.
        const long double spread = (sizes * sizes - 1) / 12;
        const long double pairs = (mean * (mean + 1) + spread) / 2;
        const long double triples = mean * (mean * mean + 3 * spread - 1) / 6;
        return static_cast<double>(p * (pairs - p * triples));
    }
    if (p == 1) {
        return static_cast<double>(mean);
    }
    const long double log_q = std::log1p(-p);
    const long double log_mean_step = sizes == 1 ? 0 : std::log(-std::expm1(sizes * log_q) / (sizes * p));
    return static_cast<double>(mean + (1 - p) * std::expm1(first * log_q + log_mean_step) / p);
}

}  // namespace

method_model::method_model(method id, bins::rates in_force)
    : id_(id),
      family_(family_of(id)),
      p_f_(in_force.p_f),
      p_p_(in_force.p_p),
      log_p_f_(signed_log::of(p_f_)),
      log_p_(signed_log::of(p_p_)),
      log_q_{std::log1p(-p_p_)} {}

bool method_model::selects_by_syn() const {
    return family_ == matrix_family::syn_to_last || family_ == matrix_family::syn_and_count;
}

bool method_model::binomial() const {
    return family_ == matrix_family::count || family_ == matrix_family::syn_and_count;
}

signed_log method_model::p_to(std::uint64_t power) const {
    return {static_cast<double>(power) * log_p_.log};
}

signed_log method_model::q_to(std::uint64_t power) const {
    return power == 0 ? log_one : signed_log{static_cast<double>(power) * log_q_.log};
}

signed_log method_model::minus_q_to(std::uint64_t power) const {
    return power % 2 == 0 ? q_to(power) : -q_to(power);
}

signed_log method_model::chance(std::uint64_t seen, std::uint64_t size) const {
    if (seen == 0) {
        return signed_log::of(1 - p_f_) + (selects_by_syn() ? signed_log{} : log_p_f_ * q_to(size));
    }
    if (seen > size) {
        return {};
    }
    const signed_log rest_missed = log_p_f_ * q_to(size - seen);
    switch (family_) {
        case matrix_family::syn_to_last:
            return seen == 1 ? rest_missed : rest_missed * log_p_;
        case matrix_family::syn_and_count:
            return rest_missed * log_choose(size - 1, seen - 1) * p_to(seen - 1);
        case matrix_family::count:
            return rest_missed * log_choose(size, seen) * p_to(seen);
        case matrix_family::first_to_last:
            return rest_missed * signed_log::of(static_cast<double>(size - seen + 1)) * p_to(seen == 1 ? 1 : 2);
        case matrix_family::first_to_end:
            break;
    }
    return rest_missed * log_p_;
}

signed_log method_model::inverse(std::uint64_t size, std::uint64_t seen) const {
    if (seen < size || seen - size > inverse_reach()) {
        return {};
    }
    const signed_log step = minus_q_to(seen - size) / log_p_f_;
    switch (family_) {
        case matrix_family::syn_to_last:
            return seen == 1 ? step : step / log_p_;
        case matrix_family::syn_and_count:
            return step * log_choose(seen - 1, size - 1) / p_to(seen - 1);
        case matrix_family::count:
            return step * log_choose(seen, size) / p_to(seen);
        case matrix_family::first_to_last:
            return step * log_choose(2, seen - size) / p_to(seen == 1 ? 1 : 2);
        case matrix_family::first_to_end:
            break;
    }
    return step / log_p_;
}

std::uint64_t method_model::inverse_reach() const {
    if (p_p_ == 1) {
        return 0;
    }
    if (binomial()) {
        return unbounded;
    }
    return family_ == matrix_family::first_to_last ? 2 : 1;
}

signed_log method_model::unthinned_null_vector(std::uint64_t seen) const {
    return selects_by_syn() || seen > inverse_reach() ? signed_log{} : minus_q_to(seen) / p_to(seen);
}

signed_log method_model::flow_weight(std::uint64_t seen) const {
    return (log_one - unthinned_null_vector(seen)) / log_p_f_;
}

signed_log method_model::null_vector(std::uint64_t seen) const {
    return seen == 0 ? log_one : (unthinned_null_vector(seen) - signed_log::of(1 - p_f_)) / log_p_f_;
}

std::vector<signed_log> method_model::seen_shares(std::span<const double> theta) const {
    std::vector<signed_log> seen(theta.size() + 1);
    signed_log once;   // The sum over k >= j of q^(k-j) theta_k...
    signed_log twice;  // ...and of (k - j + 1) q^(k-j) theta_k.
    for (std::size_t size = theta.size(); size >= 1; --size) {
        const signed_log share = signed_log::of(theta[size - 1]);
        seen[0] += share * chance(0, size);
        if (binomial()) {
            for (std::size_t j = 1; j <= size && !share.zero(); ++j) {
                seen[j] += share * chance(j, size);
            }
        } else {
            once = share + log_q_ * once;
            twice = once + log_q_ * twice;
            seen[size] = chance(size, size) * (family_ == matrix_family::first_to_last ? twice : once);
        }
    }
    return seen;
}

double method_model::ppr(const distribution& sizes) const {
    if (selects_by_syn() && bins::traits_of(id_).follows == bins::follower::coin) {
        return (p_f_ + p_p_ * (sizes.mean() - 1)) / sizes.mean();
    }
    return esr(sizes);
}

double method_model::esr(const distribution& sizes) const {
    const double mean = sizes.mean();
    if (bins::traits_of(id_).follows == bins::follower::fin) {
        return p_f_ * (1 + sizes.ccdf(2)) / mean;
    }
    if (selects_by_syn()) {
        return p_f_ * (1 + p_p_ * (mean - 1)) / mean;
    }
    if (family_ != matrix_family::first_to_end) {
        return p_f_ * p_p_;
    }
    double held = 0;
    for (const size_range& range : sizes.ranges()) {
        held += range.weight * packets_held(range, p_p_);
    }
    return p_f_ * held / mean;
}

}  // namespace flowcensus::analysis
