#include "analysis/distribution/distribution.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace flowcensus::analysis {
namespace {

double sizes_in(const size_range& range) {
    return static_cast<double>(range.last - range.first + 1);
}

}  // namespace

distribution::distribution(std::vector<size_range> ranges, std::string name)
    : ranges_(std::move(ranges)), name_(std::move(name)) {
    long double total = 0;
    for (const size_range& range : ranges_) {
        total += range.weight;
    }
    if (!(total > 0) || !std::isfinite(total)) {
        throw std::invalid_argument("a distribution needs at least one flow");
    }
    for (size_range& range : ranges_) {
        range.weight = static_cast<double>(range.weight / total);
    }
    std::erase_if(ranges_, [](const size_range& range) { return range.weight <= 0; });

    tails_.resize(ranges_.size());
    starts_.resize(ranges_.size());
    long double tail = 0;
    for (std::size_t i = ranges_.size() - 1; i > 0; --i) {
        tail += ranges_[i].weight;
        tails_[i] = std::min(1.0, static_cast<double>(tail));
        const double bits_after = std::min(tails_[i], std::nextafter(1.0, 0.0)) * 0x1p64;
        starts_[i] = std::numeric_limits<std::uint64_t>::max() - static_cast<std::uint64_t>(bits_after);
    }
    tails_[0] = 1;
}

distribution distribution::of_weights(std::span<const double> weights, std::string name) {
    std::vector<size_range> ranges;
    for (std::size_t size = 1; size <= weights.size(); ++size) {
        ranges.push_back({size, size, weights[size - 1]});
    }
    return {std::move(ranges), std::move(name)};
}

std::uint64_t distribution::draw(std::uint64_t random_bits) const {
    const auto after = std::upper_bound(starts_.begin(), starts_.end(), random_bits);
    const size_range& range = ranges_[after - starts_.begin() - 1];
    return range.first == range.last ? range.first : range.first + random_bits % (range.last - range.first + 1);
}

std::vector<double> distribution::theta(std::size_t max_size) const {
    std::vector<double> shares(max_size);
    for (const size_range& range : ranges_) {
        for (std::uint64_t size = range.first; size <= std::min<std::uint64_t>(range.last, max_size); ++size) {
            shares[size - 1] = range.weight / sizes_in(range);
        }
    }
    return shares;
}

double distribution::ccdf(std::uint64_t size) const {
    const auto range =
        std::partition_point(ranges_.begin(), ranges_.end(), [size](const size_range& r) { return r.last < size; });
    if (range == ranges_.end()) {
        return 0;
    }
    const std::size_t i = range - ranges_.begin();
    if (size <= range->first) {
        return tails_[i];
    }
    const double later = i + 1 < tails_.size() ? tails_[i + 1] : 0;
    return later + range->weight * static_cast<double>(range->last - size + 1) / sizes_in(*range);
}

double distribution::mean() const {
    long double packets = 0;
    for (const size_range& range : ranges_) {
        packets += range.weight * static_cast<double>(range.first + range.last) / 2;
    }
    return std::max(1.0, static_cast<double>(packets));
}

}  // namespace flowcensus::analysis
