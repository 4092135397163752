#include "analysis/query/bin_cutter.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/estimate/durations.hpp"
#include "base/text/text_file.hpp"

namespace flowcensus::analysis {
namespace {

constexpr std::size_t most_named_row_files = 20;

/// Gathers one part of a bin.
class part_tally {
public:
    part_tally(const bins::bin_header& header, bool timed) : part_{{header}}, timed_(timed) {}

    void add(bins::flow_record flow) {
        // The first release's rows do not count their SYNs, or give what the audit needs.
        if (flow.syns == 0 && flow.protocol == bins::protocol::tcp) {
            flow.syns = 1;
        }
        flow.exact = flow.exact_to_last != 0 ? flow.exact : 0;
        const auto sizes =
            flow.protocol == bins::protocol::udp ? &bins::bin_summary::udp_sizes : &bins::bin_summary::sizes;
        (part_.sizes.*sizes).add(flow);
        if (timed_) {
            (part_.timed.*sizes).add(timed_counts(flow.first, flow.last, flow.end));
        }
        activity_.add(part_.sizes.header, {&flow, 1});
    }

    void add(const bins::revised_flow& flow) {
        part_.sizes.revisions.push_back(flow.change);
        if (timed_) {
            bins::revision& change = part_.timed.revisions.emplace_back(flow.change);
            change.before = timed_counts(flow.first, flow.last_before, change.before.end);
            change.after = timed_counts(flow.first, flow.last, change.after.end);
        }
        activity_.add({&flow, 1});
    }

    void add(const bins::held_record& flow) {
        (flow.protocol == bins::protocol::udp ? part_.sizes.udp_held : part_.sizes.held).add(flow);
    }

    cut_bin finish(bool first_release) {
        bins::bin_header& header = part_.sizes.header;
        header.rates.audit = first_release ? 0 : header.rates.audit;
        part_.sizes.activity = activity_.result();
        if (timed_) {
            // A duration is taken as it is, with nothing to invert, and no held flow knows when it began.
            part_.timed.header = header;
            part_.timed.header.method = bins::method::fs;
            part_.timed.header.rates = {header.rates.p_f};
            part_.timed.header.held = part_.timed.header.udp_held = std::nullopt;
        }
        return std::move(part_);
    }

private:
    cut_bin part_;
    bool timed_;
    bins::activity_tally activity_;
};

bool holds_own_flows(row_source source) {
    return source.file == bins::row_file::flows || source.file == bins::row_file::udp;
}

double flows_of(const bins::bin_summary& bin, flow_scope scope) {
    double flows = 0;
    for (const bin_part& part : parts_of(bin, scope)) {
        flows += static_cast<double>(part.sizes.flows()) / part.rates.p_f;
    }
    return flows;
}

}  // namespace

/// If it throws, `reading` is the source at fault.
std::vector<cut_bin> bin_cutter::cut_sources(const bins::read_bin& bin, const std::vector<row_source>& sources,
                                             std::size_t& reading) {
    bins::bin_header header = bin.summary.header;
    if (lost_held_) {
        header.held = header.udp_held = std::nullopt;
    }
    std::vector<part_tally> tallies(groups_ != nullptr ? groups_->labels().size() + 2 : 1, {header, request_.timed()});
    // Otherwise the summary has all that is needed of the whole.
    const bool whole = request_.filter || request_.timed() || !bin.summary.activity;
    const auto add = [&](const auto& row, const bins::flow_record& flow) {
        if (groups_ != nullptr) {
            tallies[groups_->place_of(header, flow)].add(row);
        }
        if (whole) {
            tallies.back().add(row);
        }
    };
    const auto add_later = [&](auto rows) {
        std::ranges::for_each(rows, [&](const auto& row) { add(row, record_after(row)); });
    };
    const row_takers take{[&](auto rows) { std::ranges::for_each(rows, [&](const auto& row) { add(row, row); }); },
                          add_later, add_later};
    bool first_release = false;
    for (reading = 0; reading < sources.size(); ++reading) {
        first_release = scan_file(bin, sources[reading], request_, true, take) || first_release;
    }
    released_bins_ += first_release ? 1 : 0;
    released_at_p_p_ = released_at_p_p_ || (first_release && header.rates.p_p < 1);
    std::vector<cut_bin> parts;
    parts.reserve(tallies.size());
    for (part_tally& tally : tallies) {
        parts.push_back(tally.finish(first_release));
    }
    return parts;
}

std::vector<cut_bin> bin_cutter::cut(const bins::read_bin& bin) {
    lost_flows_ = lost_held_ = false;
    all_flows_ += bin.chosen ? flows_of(bin.summary, request_.survey.scope) : 0;
    // A file shows its fault only after some of its rows were counted, so the bin is then cut again without it.
    for (std::vector<row_source> sources = row_sources(bin, request_);;) {
        std::size_t reading = 0;
        try {
            return cut_sources(bin, sources, reading);
        } catch (const bins::unreadable_rows& error) {
            const row_source failed = sources[reading];
            note_unreadable(bin, failed, error.what());
            std::erase_if(sources, [&](row_source source) {
                return source.file == failed.file || (holds_own_flows(failed) && holds_own_flows(source));
            });
        }
    }
}

void bin_cutter::note_unreadable(const bins::read_bin& bin, row_source source, const std::string& why) {
    std::string cost = fmt::format("its {} revisions are not applied, so those flows look shorter", source.rows);
    if (bin.early) {
        cost = "flows that began before --from are missing from those open at once";
    } else if (source.file == bins::row_file::held) {
        cost = fmt::format("its {} held flows are not used, so the mean and the tail are less sure", source.rows);
        lost_held_ = true;
    } else if (holds_own_flows(source)) {
        const double flows = flows_of(bin.summary, request_.survey.scope);
        cost = fmt::format("its bin is left out, with {:.0f} flows", flows);
        lost_flows_ = true;
        ++lost_bins_;
        flows_left_out_ += flows;
    }
    if (++unreadable_ <= most_named_row_files) {
        named_.push_back(fmt::format("cannot use {}: {}; {}",
                                     text::printable(bins::row_file_path(bin.file, source.file)), why, cost));
    }
}

std::vector<std::string> bin_cutter::warnings() const {
    std::vector<std::string> all = named_;
    if (unreadable_ > named_.size()) {
        all.push_back(fmt::format("{} more flow files cannot be used", unreadable_ - named_.size()));
    }
    if (lost_bins_ != 0) {
        all.push_back(fmt::format("for want of flow files, this leaves out {} of the bins and {:.3g}% of the flows",
                                  lost_bins_, 100 * flows_left_out_ / all_flows_));
    }
    const auto by = [&](grouping::kind kind) { return request_.by && request_.by->by() == kind; };
    if (released_bins_ != 0 && (by(grouping::kind::role) || by(grouping::kind::service))) {
        all.push_back(fmt::format(
            "the flow files of {} of the bins are too old to say which side opened a flow, so {}", released_bins_,
            by(grouping::kind::role) ? "its role is unknown" : "its lower port is taken for the service"));
    }
    if (released_at_p_p_ && (request_.filter || request_.by)) {
        all.emplace_back(
            "some flow files are too old to hold what corrects p_p < 1, so the flows picked from them keep their "
            "inference bias, and lack the bytes after their last samples");
    }
    return all;
}

}  // namespace flowcensus::analysis
