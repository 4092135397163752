#include "analysis/workload/workload.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <map>
#include <span>
#include <stdexcept>

#include "analysis/estimate/nonneg.hpp"

namespace flowcensus::analysis {
namespace {

constexpr double pfabric_packet_bytes = 1460;
constexpr std::uint64_t largest_homa_size = (1ULL << 31U) - 1;

/// The shares of flows by whole size. They sum to 1.
using size_shares = std::map<std::uint64_t, double>;

/// Splits `share` between the whole sizes on each side of `size`, which keeps the mean.
void add_share(size_shares& shares, double size, double share) {
    const double below = std::floor(size);
    for (const auto& [whole, part] : {std::pair{below, 1 - (size - below)}, std::pair{below + 1, size - below}}) {
        if (part * share > 0) {
            shares[static_cast<std::uint64_t>(whole)] += part * share;
        }
    }
}

double mean_of_shares(const size_shares& shares) {
    double mean = 0;
    for (const auto& [size, share] : shares) {
        mean += static_cast<double>(size) * share;
    }
    return mean;
}

/// Stretches or shrinks the tail until the sizes sum to `total`. An estimate's mean can rest on more than its counts,
/// such as the link's totals, and it is the tail that the counts are unsure of. As little of it moves as will do.
void fit_total(masses& counts, double total) {
    const double missing = total - moments_of(counts).first;
    double flows_above = 0;
    double above = 0;  // The sum of what the sizes exceed `fixed` by.
    for (std::size_t first = counts.size(); first-- > 0;) {
        const std::uint64_t fixed = first > 0 ? counts[first - 1].size : 1;
        flows_above += counts[first].weight;
        above += flows_above * static_cast<double>(counts[first].size - fixed);
        if (above > 0 && (std::abs(missing) <= above / 2 || first == 0)) {
            const double stretch = std::max(0.0, 1 + missing / above);
            for (size_mass& at : std::span(counts).subspan(first)) {
                at.size = fixed + std::llround(static_cast<double>(at.size - fixed) * stretch);
            }
            tidy(counts);
            return;
        }
    }
}

/// The counts above size 0, with none negative: an estimate whose CDF never falls. They hold all the packets or bytes.
masses rising_counts(masses counts, double mean) {
    const double total = mean * flows_in(counts);
    std::erase_if(counts, [](const size_mass& at) { return at.size == 0; });
    counts = pool_violators(counts, 1);
    std::erase_if(counts, [](const size_mass& at) { return !(at.weight > 0); });
    if (counts.empty() || !(total > 0)) {
        throw std::runtime_error("there is no workload to export: no sampled flow carried data");
    }
    // Sizes that were rounded to whole bytes are left as they are.
    if (std::abs(moments_of(counts).first / total - 1) > 0.001) {
        fit_total(counts, total);
    }
    return counts;
}

/// Sizes within 1% of each other are joined at their mean, which bounds the rows of a file at a few thousand.
size_shares shares_of_counts(const masses& counts) {
    const double all = flows_in(counts);
    size_shares shares;
    for (auto next = counts.begin(); next != counts.end();) {
        double flows = 0;
        double sum = 0;
        for (const std::uint64_t last = next->size + next->size / 100; next != counts.end() && next->size <= last;
             ++next) {
            flows += next->weight;
            sum += next->weight * static_cast<double>(next->size);
        }
        // Rounding moves a size of 100 or more by half a percent at most, and the smaller ones are whole already.
        shares[std::llround(sum / flows)] += flows / all;
    }
    return shares;
}

/// Calls `row` with each size and the share at or below it, which rises strictly and ends at exactly 1.
template <typename Row>
void for_each_cumulative(const size_shares& shares, Row row) {
    // Far above what a double, or the 15 decimals of a row, can tell apart; far too little to move a mean.
    constexpr double least_share = 1e-13;
    double all = 0;
    for (const auto& [size, share] : shares) {
        all += std::max(share, least_share);
    }
    double below = 0;
    for (const auto& [size, share] : shares) {
        below += std::max(share, least_share);
        row(size, below / all);
    }
}

/// Without an exponent, which not every reader takes, or zeros at the end.
std::string plain_decimal(double value) {
    std::string digits = fmt::format("{:.{}f}", value, value < 10 ? 15 : 13);
    digits.resize(digits.find_last_not_of('0') + 1);
    digits.resize(digits.size() - (digits.ends_with('.') ? 1 : 0));
    return digits;
}

/// For a reader that spreads each row's share evenly back to the row before. A size's share goes half to the byte
/// below it and half to the byte above, and the stretch up to the next size gets next to none.
std::string interpolated_rows(const size_shares& shares, double whole) {
    size_shares ending_at;
    for (const auto& [size, share] : shares) {
        ending_at.try_emplace(size - 1);
        ending_at[size] += share / 2;
        ending_at[size + 1] += share / 2;
    }
    ending_at.erase(0);
    std::string rows = "0 0\n";
    for_each_cumulative(ending_at, [&](std::uint64_t size, double below) {
        rows += fmt::format("{} {}\n", size, plain_decimal(below * whole));
    });
    return rows;
}

/// The simulator sends whole packets, so a flow under one is rounded up. The rest shrink to make up for that.
/// The mean is over one packet.
size_shares in_whole_packets(const size_shares& bytes, std::vector<std::string>& warnings) {
    const auto past_first = [](std::uint64_t size) {
        return std::max(0.0, static_cast<double>(size) / pfabric_packet_bytes - 1);
    };
    double mean_past_first = 0;
    for (const auto& [size, share] : bytes) {
        mean_past_first += past_first(size) * share;
    }
    const double shrink = (mean_of_shares(bytes) / pfabric_packet_bytes - 1) / mean_past_first;
    if (shrink < 0.95) {
        warnings.push_back(
            fmt::format("pfabric counts whole packets of 1,460 bytes, so small flows were rounded up; to keep the "
                        "mean, large ones were made {:.0f}% smaller",
                        100 * (1 - shrink)));
    }
    size_shares packets;
    for (const auto& [size, share] : bytes) {
        add_share(packets, 1 + past_first(size) * shrink, share);
    }
    return packets;
}

/// Each size has a row at the foot of its step and one at the top, so readers that interpolate and readers that do
/// not see the same distribution.
workload pfabric_workload(const size_shares& bytes) {
    workload out;
    const bool whole = mean_of_shares(bytes) > pfabric_packet_bytes + 1e-3;
    double foot = 0;
    for_each_cumulative(whole ? in_whole_packets(bytes, out.warnings) : bytes, [&](std::uint64_t size, double top) {
        const std::string packets = plain_decimal(static_cast<double>(size) / (whole ? 1 : pfabric_packet_bytes));
        out.text += fmt::format("{0} 1 {1}\n{0} 1 {2}\n", packets, plain_decimal(foot), plain_decimal(top));
        foot = top;
    });
    if (!whole) {
        out.warnings.push_back(fmt::format(
            "the mean flow has {:.0f} bytes, so only fractions of pfabric's 1,460-byte packets keep the mean; a "
            "simulator that rounds them up will send more, so give it a format in bytes if it takes one",
            mean_of_shares(bytes)));
    }
    return out;
}

/// Larger flows become as many more of the largest size as keeps the mean.
size_shares within_homa_limit(size_shares shares, std::vector<std::string>& warnings) {
    if (shares.rbegin()->first <= largest_homa_size) {
        return shares;
    }
    const double mean = mean_of_shares(shares);
    shares.erase(shares.lower_bound(largest_homa_size), shares.end());
    double kept = 0;
    for (const auto& [size, share] : shares) {
        kept += share;
    }
    const double kept_mean = kept > 0 ? mean_of_shares(shares) / kept : 0;
    const double at_limit = std::min(1.0, (mean - kept_mean) / (largest_homa_size - kept_mean));
    for (auto& [size, share] : shares) {
        share *= (1 - at_limit) / kept;
    }
    shares[largest_homa_size] = at_limit;
    warnings.push_back(
        fmt::format("homa has no size of 2 GiB or more, so the {:.2g}% of flows that are became {:.2g}% "
                    "at its largest size, which {} the mean",
                    100 * (1 - kept), 100 * at_limit, at_limit < 1 ? "keeps" : "is still below"));
    return shares;
}

workload homa_workload(const size_shares& bytes) {
    workload out;
    const size_shares shares = within_homa_limit(bytes, out.warnings);
    out.text = fmt::format("{:.4f}\n", mean_of_shares(shares));
    for_each_cumulative(shares, [&](std::uint64_t size, double below) {
        out.text += fmt::format("{} {}\n", size, plain_decimal(below));
    });
    return out;
}

/// Lines the flows up from the largest, and cuts the line into whole flows. One that spans sizes has their mean, so
/// the count and the packets are both kept.
std::map<std::uint64_t, std::uint64_t> whole_flows(const masses& counts) {
    constexpr double nearly_one = 1 - 1e-9;
    std::map<std::uint64_t, std::uint64_t> flows;
    double part = 0;
    double packets = 0;
    for (auto at = counts.rbegin(); at != counts.rend(); ++at) {
        const auto size = static_cast<double>(at->size);
        double left = at->weight;
        if (part > 0 && part + left >= nearly_one) {
            ++flows[std::llround(packets + (1 - part) * size)];
            left = std::max(0.0, left - (1 - part));
            part = packets = 0;
        }
        if (const double whole = std::floor(left / nearly_one); whole > 0) {
            flows[at->size] += static_cast<std::uint64_t>(whole);
            left = std::max(0.0, left - whole);
        }
        part += left;
        packets += left * size;
    }
    if (part >= 0.5) {
        ++flows[std::llround(packets / part)];
    }
    return flows;
}

}  // namespace

double flows_in(const masses& counts) {
    double flows = 0;
    for (const size_mass& at : counts) {
        flows += at.weight;
    }
    return flows;
}

workload byte_workload(workload_format format, const masses& counts, double mean) {
    const size_shares shares = shares_of_counts(rising_counts(counts, mean));
    if (format == workload_format::pfabric) {
        return pfabric_workload(shares);
    }
    if (format == workload_format::homa) {
        return homa_workload(shares);
    }
    return {interpolated_rows(shares, format == workload_format::hpcc ? 100 : 1)};
}

workload packet_workload(const masses& counts, double mean, double bytes,
                         const std::function<double(std::uint64_t)>& packet_bytes) {
    auto flows = whole_flows(rising_counts(counts, mean));
    flows.try_emplace(1);
    const auto weight = [&](std::uint64_t size, std::uint64_t count) {
        return static_cast<double>(size) * static_cast<double>(count) * packet_bytes(size);
    };
    double weights = 0;
    for (const auto& [size, count] : flows) {
        weights += weight(size, count);
    }
    workload out{"bin_lo,bin_hi,flows_sum,packets_sum,octets_sum\n"};
    for (const auto& [size, count] : flows) {
        out.text += fmt::format("{},{},{},{},{:.0f}\n", size, size + 1, count, size * count,
                                weights > 0 ? std::max(0.0, bytes) * weight(size, count) / weights : 0);
    }
    return out;
}

}  // namespace flowcensus::analysis
