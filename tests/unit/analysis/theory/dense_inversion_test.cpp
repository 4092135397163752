// The closed forms against the definitions, worked out by brute force at 150 digits.
#include <gtest/gtest.h>

#include <boost/multiprecision/cpp_bin_float.hpp>

#include "analysis/theory/bound.hpp"

namespace flowcensus::analysis {
namespace {

using precise = boost::multiprecision::number<boost::multiprecision::cpp_bin_float<150>, boost::multiprecision::et_off>;
using dense = std::vector<std::vector<precise>>;

/// The size that a method sees when bit i of `coins` says whether the coin sampled packet i.
unsigned size_seen(const bins::method_traits& method, unsigned size, unsigned coins) {
    if (method.opens == bins::opener::selected_syn) {
        coins |= 1U;
    }
    if (coins == 0) {
        return 0;
    }
    const unsigned first = std::countr_zero(coins);
    if (method.follows != bins::follower::coin) {
        return size - first;
    }
    return method.uses_seq ? std::bit_width(coins) - first : std::popcount(coins);
}

/// B, from every way in which the coins can fall.
dense enumerated_matrix(const bins::method_traits& method, bins::rates rates, unsigned max_size) {
    dense b(max_size + 1, std::vector<precise>(max_size));
    for (unsigned size = 1; size <= max_size; ++size) {
        b[0][size - 1] = 1 - precise(rates.p_f);
        for (unsigned coins = 0; coins < 1U << size; ++coins) {
            precise chance = rates.p_f;
            for (unsigned i = 0; i < size; ++i) {
                chance *= (coins >> i & 1U) != 0 ? precise(rates.p_p) : 1 - precise(rates.p_p);
            }
            b[size_seen(method, size, coins)][size - 1] += chance;
        }
    }
    return b;
}

/// Gauss-Jordan. Triangular and positive definite matrices need no pivoting.
dense inverted(dense a) {
    const std::size_t n = a.size();
    for (std::size_t i = 0; i < n; ++i) {
        const precise scale = 1 / std::exchange(a[i][i], 1);
        for (precise& entry : a[i]) {
            entry *= scale;
        }
        for (std::size_t row = 0; row < n; ++row) {
            if (row != i) {
                const precise factor = std::exchange(a[row][i], 0);
                for (std::size_t column = 0; column < n; ++column) {
                    a[row][column] -= factor * a[i][column];
                }
            }
        }
    }
    return a;
}

dense dense_fisher(const dense& b, const std::vector<double>& theta) {
    dense fisher(theta.size(), std::vector<precise>(theta.size()));
    for (const std::vector<precise>& row : b) {
        precise seen = 0;
        for (std::size_t k = 0; k < theta.size(); ++k) {
            seen += row[k] * theta[k];
        }
        for (std::size_t k = 0; k < theta.size() && seen > 0; ++k) {
            const precise scaled = row[k] / seen;
            for (std::size_t l = 0; l < theta.size(); ++l) {
                fisher[k][l] += scaled * row[l];
            }
        }
    }
    return fisher;
}

void expect_same_entries(const log_matrix& closed, const dense& direct) {
    ASSERT_EQ(closed.size(), direct.size());
    for (std::size_t row = 0; row < direct.size(); ++row) {
        for (std::size_t column = 0; column < direct[row].size(); ++column) {
            const auto expected = static_cast<double>(direct[row][column]);
            EXPECT_NEAR(closed[row][column].value(), expected, 1e-10 * std::abs(expected) + 1e-90)
                << "row " << row << ", column " << column;
        }
    }
}

void expect_same_bound(const method_model& model, const std::vector<double>& theta, const dense& fisher) {
    const dense covariance = inverted(fisher);
    const std::vector<signed_log> closed = variance_bound(model, theta);
    for (std::size_t k = 0; k < theta.size(); ++k) {
        const double expected = static_cast<double>(covariance[k][k]) - theta[k] * theta[k];
        EXPECT_NEAR(closed[k].value(), expected, 1e-9 * expected) << "size " << k + 1;
    }
}

TEST(dense_inversion, agrees_with_every_matrix_inverse_information_and_bound) {
    const std::vector<double> theta{0.4, 0.05, 0.25, 0.001, 0.2, 0.099};
    for (const bins::method_traits& method : bins::all_methods) {
        for (const bins::rates given : {bins::rates{0.01, 1e-5}, {0.3, 0.5}, {1, 0.9}, {1, 1}}) {
            // A full table can halve p_f under any method.
            for (const double thinning : {1.0, 0.5}) {
                bins::rates rates = bins::rates_in_force(method.id, given);
                rates.p_f *= thinning;
                SCOPED_TRACE(testing::Message() << method.name << " at " << rates.p_f << ", " << rates.p_p);
                const method_model model(method.id, rates);
                const dense b = enumerated_matrix(method, rates, 6);
                const dense fisher = dense_fisher(b, theta);
                expect_same_entries(sampling_matrix(model, 6), b);
                expect_same_entries(inverse_matrix(model, 6), inverted({b.begin() + 1, b.end()}));
                expect_same_entries(fisher_information(model, theta), fisher);
                expect_same_bound(model, theta, fisher);
            }
        }
    }
}

TEST(dense_inversion, agrees_with_the_bound_at_one_two_and_three_sizes) {
    for (const bins::method_traits& method : bins::all_methods) {
        const bins::rates rates = bins::rates_in_force(method.id, {0.2, 0.01});
        const method_model model(method.id, rates);
        EXPECT_TRUE(variance_bound(model, std::vector{1.0}).front().zero()) << method.name;
        for (const std::vector<double>& theta : {std::vector{0.7, 0.3}, {0.1, 0.3, 0.6}}) {
            SCOPED_TRACE(method.name);
            const dense b = enumerated_matrix(method, rates, static_cast<unsigned>(theta.size()));
            expect_same_bound(model, theta, dense_fisher(b, theta));
        }
    }
}

}  // namespace
}  // namespace flowcensus::analysis
