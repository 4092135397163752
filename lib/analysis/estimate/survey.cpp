#include "analysis/estimate/survey.hpp"

#include <algorithm>
#include <cmath>
#include <deque>
#include <future>
#include <memory>
#include <thread>
#include <utility>

#include "analysis/estimate/bin_pool.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

constexpr std::size_t most_timeline_points = 500;

/// Estimates each period as soon as the bins, which come in time order, have passed it. Other threads do so while
/// the next bins are read.
class series_builder {
public:
    series_builder(std::int64_t seconds, estimate_options options) : seconds_(seconds), options_(options) {
        options_.brief = true;
    }

    void add(const bins::bin_summary& bin) {
        const std::int64_t start = bin.header.start - (bin.header.start % seconds_ + seconds_) % seconds_;
        if (start != start_) {
            close_period();
            start_ = start;
        }
        open_.add(bin);
    }

    std::vector<period> finish() {
        close_period();
        collect(0);
        return std::move(periods_);
    }

private:
    void close_period() {
        if (open_.totals().bins != 0) {
            collect(threads_ - 1);
            // Where a limit forbids another thread, the work is done when it is collected.
            pending_.push_back(
                std::async(std::launch::async | std::launch::deferred,
                           [start = start_, seconds = seconds_, options = options_,
                            bins = std::make_shared<bin_pool>(std::exchange(open_, {}))] {
                               return period{start, seconds, bins->totals().bins, estimate_sizes(*bins, options)};
                           }));
        }
    }

    void collect(std::size_t left_running) {
        for (; pending_.size() > left_running; pending_.pop_front()) {
            periods_.push_back(pending_.front().get());
        }
    }

    std::int64_t seconds_;
    estimate_options options_;
    std::int64_t start_ = 0;
    bin_pool open_;
    std::size_t threads_ = std::clamp(std::thread::hardware_concurrency(), 1U, 8U);
    std::deque<std::future<period>> pending_;
    std::vector<period> periods_;
};

void widen_span(rate_span& span, double rate) {
    span = {std::min(span.lowest, rate), std::max(span.highest, rate)};
}

void check(const survey_request& request) {
    const auto require = [](bool sound, const char* otherwise) {
        if (!sound) {
            throw text::usage_error(otherwise);
        }
    };
    const double every = request.every.value_or(1);
    require(!request.paths.empty(),
            "name the directory that \"flowcensus run\" wrote, as in: flowcensus estimate flowcensus-out");
    require(request.filter.from.value_or(INT64_MIN) < request.filter.to.value_or(INT64_MAX),
            "--from must be before --to");
    require(every >= 1 && every <= 1e10 && std::abs(every - std::round(every)) <= 1e-6,
            "--every must be a whole number of seconds, from 1 to 1e10, such as 5m");
    require(!request.truth || request.options.unit == size_unit::packets,
            "--truth holds sizes in packets, so it cannot go with --unit bytes");
}

}  // namespace

survey survey_bins(const survey_request& request) {
    check(request);
    survey found;
    if (request.truth) {
        found.truth = parse_distribution("file:" + *request.truth, "--truth");
    }
    const std::int64_t every = std::llround(request.every.value_or(1));
    bin_pool pool;
    series_builder series(every, request.options);
    bool split_bins = false;
    const bins::read_report read = bins::read_bins(request.paths, request.filter, [&](const auto& bin) {
        const bins::bin_header& header = bin.header;
        pool.add(bin);
        if (request.every) {
            series.add(bin);
            split_bins = split_bins || header.seconds == 0 || every % header.seconds != 0;
        }
        found.timeline.push_back(point_of(bin));
        found.probes.insert(header.probe);
        found.methods.insert(header.method);
        widen_span(found.p_f, header.rates.p_f);
        widen_span(found.p_p, header.rates.p_p);
    });
    found.series = series.finish();
    found.timeline = merge_points(std::move(found.timeline), most_timeline_points);
    found.start = found.end = found.timeline.front().start;
    for (const timeline_point& point : found.timeline) {
        found.end = std::max(found.end, point.start + point.seconds);
    }
    found.totals = pool.totals();
    found.unreadable_bins = read.unreadable;
    found.duplicated_bins = read.duplicated;
    found.estimate = estimate_sizes(pool, request.options);
    if (found.estimate.sampled_flows != 0) {
        found.active_share = pool.share_ending(bins::flow_end::active);
        found.no_fin_share = 1 - pool.share_ending(bins::flow_end::fin);
    }
    std::vector<std::string>& warnings = found.estimate.warnings;
    warnings.insert(warnings.begin(), read.warnings.begin(), read.warnings.end());
    if (split_bins) {
        warnings.emplace_back(
            "--every is not a whole number of bins; a bin cannot be split, so each is in the period of its start");
    }
    return found;
}

}  // namespace flowcensus::analysis
