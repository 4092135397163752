#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <map>
#include <numeric>
#include <string>
#include <vector>

#include "analysis/estimate/estimate.hpp"

namespace flowcensus::tests {

/// One figure's estimates over many seeds, beside its truth.
class figure_score {
public:
    void add(analysis::measured found, double truth) {
        const double miss = (found.value - truth) / truth;
        seeds_ += 1;
        sum_ += miss;
        squares_ += miss * miss;
        stated_ += std::pow(found.error / truth, 2);
        covered_ += std::abs(found.value - truth) <= 1.96 * found.error ? 1 : 0;
    }

    /// These three are relative to the truth.
    [[nodiscard]] double error() const { return std::sqrt(squares_ / seeds_); }
    [[nodiscard]] double stated_error() const { return std::sqrt(stated_ / seeds_); }
    [[nodiscard]] double bias() const { return sum_ / seeds_; }
    /// The bias in standard errors of the mean over the seeds.
    [[nodiscard]] double bias_score() const { return std::abs(sum_) / std::sqrt(squares_); }
    [[nodiscard]] double coverage() const { return covered_ / seeds_; }

private:
    double seeds_ = 0;
    double sum_ = 0;
    double squares_ = 0;
    double stated_ = 0;
    double covered_ = 0;
};

/// Scores the mean, the tail and the body of estimates of flows whose sizes are known.
class tail_scores {
public:
    /// The CCDF is looked at in `body` and in `tail`, which are powers of two.
    tail_scores(std::vector<std::uint64_t> sizes, std::uint64_t body, std::uint64_t tail)
        : sizes_(std::move(sizes)), body_(body), tail_(tail) {
        std::ranges::sort(sizes_);
        total_ = std::accumulate(sizes_.begin(), sizes_.end(), 0.0);
    }

    void add(const analysis::size_estimate& found) {
        const auto flows = static_cast<double>(sizes_.size());
        const auto largest = sizes_.end() - static_cast<std::ptrdiff_t>(sizes_.size() / 1000);
        figures["mean"].add(found.mean_size, total_ / flows);
        figures["quantile"].add(found.quantiles.back().size, static_cast<double>(largest[-1]));
        for (const auto& [name, size] : {std::pair{"body", body_}, std::pair{"tail", tail_}}) {
            const auto row = std::ranges::find(found.buckets, size, &analysis::share_row::from);
            figures[name].add(row != found.buckets.end() ? row->ccdf : analysis::measured{},
                              static_cast<double>(sizes_.end() - std::ranges::lower_bound(sizes_, size)) / flows);
        }
        const analysis::largest_flows& top = found.largest.at(0);
        figures["share"].add(found.options.unit == analysis::size_unit::bytes ? top.byte_share : top.packet_share,
                             std::accumulate(largest, sizes_.end(), 0.0) / total_);
    }

    [[nodiscard]] std::string text() const {
        std::string out;
        for (const auto& [name, score] : figures) {
            out += fmt::format("  {} {:.1f}% (bias {:+.1f}, stated {:.1f}, covers {:.0f})", name, 100 * score.error(),
                               100 * score.bias(), 100 * score.stated_error(), 100 * score.coverage());
        }
        return out;
    }

    /// mean; quantile, at 99.9%; body and tail, of the CCDF; share, that of the largest 0.1% of the flows.
    std::map<std::string, figure_score> figures;

private:
    std::vector<std::uint64_t> sizes_;
    std::uint64_t body_;
    std::uint64_t tail_;
    double total_ = 0;
};

}  // namespace flowcensus::tests
