#include "lab/compare/run_study.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <atomic>
#include <future>
#include <map>
#include <mutex>
#include <thread>

#include "lab/compare/header_tape.hpp"
#include "probe/pipeline/offline.hpp"

namespace flowcensus::compare {
namespace {

constexpr std::uint32_t study_max_size = 1000;
constexpr unsigned runs_to_give_up = 3;

/// One bin, and a table with room to spare, so that p_f is never lowered.
config::settings settings_for(bins::method id, bins::rates rates, const tape_counts& counts) {
    config::settings settings;
    settings.name = "compare";
    settings.sampling.method = id;
    settings.sampling.rates = rates;
    settings.sampling.hold = 0;
    settings.bins.seconds = std::chrono::seconds(0);
    const bool by_syn = bins::traits_of(id).opens == bins::opener::selected_syn;
    // Other methods may also keep a record for each flow in their census of SYNs.
    const double records = static_cast<double>(counts.syns) * (by_syn ? rates.p_f : 1);
    settings.table.size = static_cast<std::uint64_t>(std::min(1.5 * records + 4096, 0x1p28));
    return settings;
}

std::vector<bins::bin> play_through(const config::settings& settings, const header_tape& tape) {
    const auto player = tape.play();
    return pipeline::measure(settings, *player);
}

struct exact_count {
    analysis::distribution sizes;
    double share_without_fin;
};

exact_count count_exactly(const header_tape& tape, case_study& study) {
    double without_fin = 0;
    std::map<std::uint64_t, double> flows_of_size;
    for (const bins::bin& bin : play_through(settings_for(bins::method::fs, {}, tape.counts()), tape)) {
        if (bin.summary.header.rates.p_f < 1) {
            throw std::runtime_error("the capture has too many flows to count exactly; compare a part of it");
        }
        for (const bins::flow_record& flow : bin.flows) {
            flows_of_size[flow.packets] += 1;
            without_fin += flow.packets > flow.syns && flow.end != bins::flow_end::fin ? 1 : 0;
            study.flows += 1;
            study.packets += flow.packets;
        }
    }
    std::vector<analysis::size_range> ranges;
    ranges.reserve(flows_of_size.size());
    for (const auto& [size, flows] : flows_of_size) {
        ranges.push_back({size, size, flows});
    }
    return {{std::move(ranges), "the capture"}, without_fin / static_cast<double>(study.flows)};
}

/// With every flow audited, each record knows its true packet count up to the last sample.
void use_true_counts(bins::bin& bin) {
    bin.summary.header.rates.audit = 0;
    bin.summary.sizes = {};
    for (bins::flow_record& flow : bin.flows) {
        flow.size = flow.exact_to_last > 0 ? flow.exact_to_last : flow.size;
        flow.exact = flow.exact_to_last = 0;
        bin.summary.sizes.add(flow);
    }
}

void add_cost(run_cost& sum, const bins::bin_header& header) {
    sum.ppr += static_cast<double>(header.counters.processed);
    sum.esr += static_cast<double>(header.counters.recorded);
    sum.sram_accesses += static_cast<double>(header.memory.sram_accesses);
    sum.dram_accesses += static_cast<double>(header.memory.dram_accesses);
    sum.sampled_flows += static_cast<double>(header.counters.flows);
    sum.held_accesses +=
        header.held ? static_cast<double>(header.held->table_accesses + header.held->filter_accesses) : 0;
}

std::string failure_of(const analysis::size_estimate& estimate) {
    return estimate.sampled_flows == 0 ? "no flow was sampled"
                                       : "at this rate the inversion's noise would swamp every share";
}

std::string shortfall_of(const method_accuracy& accuracy, unsigned failed_runs) {
    if (accuracy.ccdf_gap > hopeless_gap) {
        return fmt::format("its CCDF is off by {:.2g} in the average run, which is worse than a guess",
                           accuracy.ccdf_gap);
    }
    if (accuracy.hopeless_from) {
        return fmt::format("hopeless from size {} on; its errors take those sizes as one, which flatters it",
                           *accuracy.hopeless_from);
    }
    return failed_runs == 0
               ? ""
               : fmt::format("{} of its runs gave no estimate, and are left out of its errors", failed_runs);
}

class study_runner {
public:
    study_runner(const header_tape& tape, const study_request& request, const analysis::distribution& truth,
                 case_study& study)
        : tape_(tape), request_(request), truth_(truth), study_(study) {}

    void run_all() {
        constexpr unsigned most_workers = 16;
        const unsigned workers = std::clamp(std::thread::hardware_concurrency(), 1U, most_workers);
        std::vector<std::future<void>> working;
        for (unsigned i = 0; i < workers; ++i) {
            working.push_back(std::async(std::launch::async, [this] {
                for (std::size_t row = next_row_++; row < study_.methods.size(); row = next_row_++) {
                    run_method(study_.methods[row]);
                }
            }));
        }
        for (std::future<void>& worker : working) {
            worker.get();
        }
    }

private:
    analysis::size_estimate run_once(const method_result& row, unsigned run, run_cost& cost) const {
        config::settings settings = settings_for(row.id, *row.rates, tape_.counts());
        const bool true_counts = row.counts == packet_counts::exact;
        settings.sampling.rates.audit = true_counts ? 1 : 0;
        settings.sampling.hold = row.counts == packet_counts::held ? config::sampling_settings{}.hold : 0;
        settings.sampling.inference = request_.inference;
        settings.sampling.model = request_.model;
        settings.sampling.seed = request_.seed + run;
        std::vector<bins::bin> bins = play_through(settings, tape_);
        for (bins::bin& bin : bins) {
            add_cost(cost, bin.summary.header);
            if (true_counts) {
                use_true_counts(bin);
            }
        }
        return analysis::estimate_sizes(
            bins, {.estimator = request_.estimator, .max_size = study_max_size, .use_totals = false});
    }

    void run_method(method_result& row) {
        accuracy_tally tally(truth_, study_.sizes, study_.tail_size);
        run_cost sum;
        unsigned tried = 0;
        for (; row.rates && tried < request_.repeats && (tally.runs() > 0 || tried < runs_to_give_up); ++tried) {
            const analysis::size_estimate estimate = run_once(row, tried, sum);
            if (estimate.has_distribution) {
                tally.add(estimate);
            } else {
                row.why_not = failure_of(estimate);
            }
            count_runs(1);
        }
        count_runs(request_.repeats - tried);
        if (tried == 0) {
            return;
        }
        const double packets = static_cast<double>(study_.packets) * tried;
        row.cost = {sum.ppr / packets,           sum.esr / packets,         sum.sram_accesses / packets,
                    sum.dram_accesses / packets, sum.sampled_flows / tried, sum.held_accesses / packets};
        row.runs = tally.runs();
        row.variance_bounds = sampling_variance_bound({row.id, *row.rates}, truth_, study_.flows);
        if (2 * row.runs > tried) {
            row.accuracy = tally.result(row.variance_bounds);
            row.why_not = shortfall_of(*row.accuracy, tried - row.runs);
        }
    }

    void count_runs(std::size_t runs) {
        const std::scoped_lock lock(progress_mutex_);
        done_ += runs;
        if (request_.progress) {
            request_.progress(done_, study_.methods.size() * request_.repeats);
        }
    }

    const header_tape& tape_;
    const study_request& request_;
    const analysis::distribution& truth_;
    case_study& study_;  ///< Each of its methods is written by the one worker that takes it.
    std::atomic<std::size_t> next_row_ = 0;
    std::mutex progress_mutex_;
    std::size_t done_ = 0;
};

/// The best point of an ESR curve is flow sampling, which has a row of its own, so the paper's p_p = 0.7 stands in.
analysis::given_rates point_of_curve(const study_request& request, const analysis::distribution& truth) {
    if (request.rates.p_f || request.rates.p_p) {
        return request.rates;
    }
    if (request.budget.kind == analysis::cost_kind::esr) {
        return {.p_p = std::max(0.7, request.budget.rate)};
    }
    const std::size_t sizes = std::min<std::uint64_t>(truth.largest(), study_max_size);
    return {.p_p = analysis::trace_ds_curve(truth, sizes, request.budget).best.rates.p_p};
}

std::vector<method_result> rows_to_run(const study_request& request, const analysis::distribution& truth) {
    const analysis::given_rates fixed = point_of_curve(request, truth);
    std::vector<method_result> rows;
    for (const bins::method id : request.methods) {
        const analysis::operating_point point = analysis::normalise(id, truth, request.budget, fixed);
        const bool infers = bins::traits_of(id).uses_seq;
        rows.push_back({.id = id,
                        .counts = infers ? packet_counts::inferred : packet_counts::not_used,
                        .rates = point.rates,
                        .why_not = point.why_not});
        if (id == bins::method::ds) {
            rows.push_back(rows.back());
            rows.back().counts = packet_counts::exact;
        }
    }
    if (const auto dual = std::ranges::find(rows, bins::method::ds, &method_result::id); dual != rows.end()) {
        method_result held = *dual;
        held.counts = packet_counts::held;
        rows.push_back(held);
    }
    return rows;
}

/// Auditing every flow is how the true counts are had, and no part of what the method costs.
void share_cost_with_true_counts(std::vector<method_result>& rows) {
    for (std::size_t i = 1; i < rows.size(); ++i) {
        if (rows[i].counts == packet_counts::exact) {
            rows[i].cost = rows[i - 1].cost;
        }
    }
}

void add_study_warnings(case_study& study, const tape_counts& counts, double share_without_fin) {
    for (const method_result& row : study.methods) {
        const bins::method_traits& method = bins::traits_of(row.id);
        if (method.follows == bins::follower::fin && row.rates && share_without_fin > 0) {
            study.warnings.push_back(
                fmt::format("{:.3g}% of flows go on past their SYN and have no FIN, so {} sees only their SYNs",
                            100 * share_without_fin, method.name));
        }
    }
    if (counts.before_syn > 0) {
        study.warnings.push_back(fmt::format(
            "{} TCP packets ({:.3g}%) have no SYN before them, and are left out for every method", counts.before_syn,
            100 * static_cast<double>(counts.before_syn) / static_cast<double>(counts.before_syn + counts.kept)));
    }
    if (const double sampled = static_cast<double>(study.flows) * study.budget.rate; sampled < 100) {
        study.warnings.push_back(fmt::format(
            "this rate samples about {:.3g} of the {} flows, so the errors are mostly noise; raise --rate or "
            "use a longer capture",
            sampled, study.flows));
    }
}

}  // namespace

case_study run_study(input::source& input, const study_request& request) {
    analysis::check_given_rates(request.methods, request.rates);
    const header_tape tape(input);
    case_study study{.budget = request.budget,
                     .repeats = request.repeats,
                     .seed = request.seed,
                     .inference = std::string(inference::kind_names.at(static_cast<std::size_t>(request.inference))),
                     .estimator = request.estimator,
                     .warnings = input.damage()};
    if (tape.counts().syns == 0) {
        throw std::runtime_error(fmt::format("none of the capture's {} packets is a TCP SYN, so it has no flows{}",
                                             tape.counts().packets,
                                             study.warnings.empty() ? "" : "; " + study.warnings.front()));
    }
    const auto [truth, share_without_fin] = count_exactly(tape, study);
    study.mean_size = truth.mean();
    study.sizes = reported_sizes(truth.largest(), study_max_size);
    for (const std::uint64_t size : study.sizes) {
        study.true_ccdf.push_back(truth.ccdf(size));
        const bool reached = truth.ccdf(size) >= std::max(0.001, 10 / static_cast<double>(study.flows));
        study.tail_size = reached ? size : study.tail_size;
    }
    study.methods = rows_to_run(request, truth);
    study_runner(tape, request, truth, study).run_all();
    share_cost_with_true_counts(study.methods);
    add_study_warnings(study, tape.counts(), share_without_fin);
    return study;
}

}  // namespace flowcensus::compare
