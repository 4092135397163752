#include "analysis/estimate/survey/survey.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>
#include <memory>
#include <thread>
#include <utility>

namespace flowcensus::analysis {
namespace {

constexpr std::size_t most_timeline_points = 500;

void widen_span(rate_span& span, double rate) {
    span = {std::min(span.lowest, rate), std::max(span.highest, rate)};
}

}  // namespace

measured share_beside(measured part, measured other) {
    const double both = part.value + other.value;
    return {part.value / both, std::hypot(part.error * other.value, other.error * part.value) / (both * both)};
}

series_builder::series_builder(std::int64_t seconds, flow_scope scope, estimate_options options)
    : seconds_(seconds), options_(options), open_(scope) {
    options_.brief = true;
}

void series_builder::add(const bins::bin_summary& bin, const later_news& news) {
    const std::int64_t start = bin.header.start - (bin.header.start % seconds_ + seconds_) % seconds_;
    if (start != start_) {
        close_period();
        start_ = start;
    }
    open_.add(bin, news);
}

std::vector<period> series_builder::finish() {
    close_period();
    collect(0);
    std::ranges::stable_sort(periods_, {}, &period::start);
    return std::move(periods_);
}

void series_builder::close_period() {
    if (open_.totals().bins == 0) {
        return;
    }
    static const unsigned threads = std::clamp(std::thread::hardware_concurrency(), 1U, 8U);
    collect(threads - 1);
    // Where a limit forbids another thread, the work is done when it is collected.
    pending_.push_back(
        std::async(std::launch::async | std::launch::deferred,
                   [start = start_, seconds = seconds_, options = options_,
                    bins = std::make_shared<bin_pool>(std::exchange(open_, bin_pool(open_.scope())))] {
                       return period{start, seconds, bins->totals().bins, estimate_sizes(*bins, options)};
                   }));
}

void series_builder::collect(std::size_t left_running) {
    for (; pending_.size() > left_running; pending_.pop_front()) {
        periods_.push_back(pending_.front().get());
    }
}

survey_builder::survey_builder(survey_request request)
    : request_(std::move(request)),
      found_{.scope = request_.scope, .truth = request_.truth},
      ledger_(request_.options.use_revisions, request_.filter),
      pools_{bin_pool({protocol_choice::tcp, found_.scope.part_of_link}),
             bin_pool({protocol_choice::udp, found_.scope.part_of_link}),
             bin_pool({protocol_choice::all, found_.scope.part_of_link})} {
    if (request_.every) {
        series_.emplace(*request_.every, request_.scope, request_.options);
    }
}

void survey_builder::add(const bins::bin_summary& bin, bool chosen) {
    ledger_.add(bin);
    if (chosen || !request_.filter.covers(bin.header.start)) {
        note_open_flows(bin);
    }
    if (!chosen) {
        return;
    }
    ledger_.forget_after(bin.header.start);
    const later_news news = ledger_.take(bin.header);
    for (bin_pool& one : pools_) {
        // A group of flows is not shown by protocol.
        if (&one == &pool() || (one.scope().protocols != protocol_choice::all && !found_.scope.part_of_link)) {
            one.add(bin, news);
        }
    }
    if (series_) {
        series_->add(bin, news);
    }
    found_.timeline.push_back(point_of(bin, found_.scope, news.revisions));
    note_header(bin);
}

void survey_builder::add(const bins::read_bin& bin) {
    bin.early ? note_open_flows(bin.summary) : add(bin.summary, bin.chosen);
}

void survey_builder::note_open_flows(const bins::bin_summary& bin) {
    constexpr std::int64_t never = 1LL << 48U;
    const std::int64_t from = std::clamp(request_.filter.from.value_or(0), -never, never);
    const std::int64_t to = bin.header.seconds != 0
                                ? std::clamp(request_.filter.to.value_or(never), -never, never) + bin.header.seconds
                                : never;
    for (const bins::protocol protocol : {bins::protocol::tcp, bins::protocol::udp}) {
        if (bin.activity && found_.scope.has(protocol)) {
            loads_.add_open(bin.activity->open[static_cast<std::size_t>(protocol)], from, to);
        }
    }
}

void survey_builder::fill_loads() {
    loads_.finish();
    found_.connections = roles_.connections(found_.estimate.flows);
    found_.load = loads_.over(found_.start, INT64_MAX, found_.estimate.flows);
    for (auto point = found_.timeline.begin(); point != found_.timeline.end(); ++point) {
        const std::int64_t next = point + 1 != found_.timeline.end() ? point[1].start : INT64_MAX;
        point->load = loads_.over(point->start, next, {point->flows, NAN});
    }
    for (period& one : found_.series) {
        one.load = loads_.over(one.start, one.start + one.seconds, one.estimate.flows);
    }
}

void survey_builder::note_header(const bins::bin_summary& bin) {
    const bins::bin_header& header = bin.header;
    split_bins_ = split_bins_ || (request_.every && (header.seconds == 0 || *request_.every % header.seconds != 0));
    found_.probes.insert(header.probe);
    for (const bin_part& part : parts_of(bin, found_.scope)) {
        found_.methods.insert(part.method);
        widen_span(found_.p_f, part.rates.p_f);
        widen_span(found_.p_p, part.rates.p_p);
        loads_.add_watch(header, part.rates.p_f, bin.activity.has_value());
        roles_.add(part.sizes.flows(), part.rates.p_f, part.protocol, bin.activity);
    }
    if (header.udp) {
        early_flows_.add(static_cast<double>(header.udp->early_flows), 1 / header.udp->p_f);
    }
}

protocol_split survey_builder::split_protocols() const {
    const auto estimate_of = [&](const bin_pool& one) {
        estimate_options options = request_.options;
        options.unit = measures_bytes(one) ? options.unit : size_unit::packets;
        return &one == &pool() ? found_.estimate : estimate_sizes(one, options);
    };
    protocol_split split{
        {estimate_of(pools_[0])}, {estimate_of(pools_[1])}, {early_flows_.scaled, std::sqrt(early_flows_.variance())}};
    const auto share_out = [](protocol_survey& one, bins::volume own, const protocol_survey& other, bins::volume rest) {
        one.flow_share = share_beside(one.estimate.flows, other.estimate.flows);
        one.packet_share = own.packets / (own.packets + rest.packets);
        one.byte_share = own.bytes / (own.bytes + rest.bytes);
    };
    const bins::volume tcp = pools_[0].link().link;
    const bins::volume udp = pools_[1].link().link;
    share_out(split.tcp, tcp, split.udp, udp);
    share_out(split.udp, udp, split.tcp, tcp);
    return split;
}

void survey_builder::warn(const bins::read_report& read) {
    std::vector<std::string>& warnings = found_.estimate.warnings;
    warnings.insert(warnings.begin(), read.warnings.begin(), read.warnings.end());
    if (found_.revisions.missing != 0) {
        warnings.push_back(fmt::format("passed over {} revisions of flows whose own bins are missing from those given",
                                       found_.revisions.missing));
    }
    if (found_.revisions.broken != 0) {
        warnings.push_back(fmt::format(
            "passed over {} revisions that follow from none in the bins given, so their flows look shorter; a bin "
            "between is missing or damaged",
            found_.revisions.broken));
    }
    if (split_bins_) {
        warnings.emplace_back(
            "--every is not a whole number of bins; a bin cannot be split, so each is in the period of its start");
    }
}

survey survey_builder::finish(const bins::read_report& read) {
    if (series_) {
        found_.series = series_->finish();
    }
    found_.timeline = merge_points(std::move(found_.timeline), most_timeline_points);
    found_.start = found_.end = found_.timeline.empty() ? 0 : found_.timeline.front().start;
    for (const timeline_point& point : found_.timeline) {
        found_.end = std::max(found_.end, point.start + point.seconds);
    }
    found_.totals = pool().totals();
    found_.revisions = ledger_.tally();
    found_.revisions.applied -= pool().refused_revisions();
    found_.revisions.broken += pool().refused_revisions();
    found_.unreadable_bins = read.unreadable;
    found_.duplicated_bins = read.duplicated;
    found_.estimate = estimate_sizes(pool(), request_.options);
    if (found_.estimate.sampled_flows != 0) {
        found_.active_share = pool().share_ending(bins::flow_end::active);
        found_.no_fin_share = 1 - pool().share_ending(bins::flow_end::fin);
    }
    if (!pools_[1].strata().empty() && !found_.scope.part_of_link) {
        found_.protocols = split_protocols();
    }
    fill_loads();
    warn(read);
    return std::move(found_);
}

void require_protocol(const bin_pool& pool) {
    if (pool.strata().empty()) {
        throw std::runtime_error("none of these bins measured UDP flows; run with --udp, or set sampling.udp");
    }
}

}  // namespace flowcensus::analysis
