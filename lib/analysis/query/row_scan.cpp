#include "analysis/query/row_scan.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "analysis/pooling/flow_load.hpp"

namespace flowcensus::analysis {
namespace {

/// The rows that `keep` accepts, moved to the front.
template <typename Row, typename Keep>
std::span<const Row> kept_rows(std::span<Row> rows, Keep keep) {
    return {rows.begin(), std::remove_if(rows.begin(), rows.end(), std::not_fn(keep))};
}

}  // namespace

std::vector<row_source> row_sources(const bins::read_bin& bin, const query_request& request) {
    const bins::bin_header& header = bin.summary.header;
    const survey_request& survey = request.survey;
    std::vector<row_source> sources;
    // The flows of an earlier bin matter only for how many are open at once.
    const bool lasts =
        bin.early && bin.summary.activity && lasts_until(*bin.summary.activity, survey.filter.from.value());
    if ((bin.chosen || lasts) && survey.scope.has(bins::protocol::tcp)) {
        sources.push_back({bins::row_file::flows, header.counters.flows});
    }
    if ((bin.chosen || lasts) && survey.scope.has(bins::protocol::udp) && header.udp) {
        sources.push_back({bins::row_file::udp, header.udp->flows});
    }
    const auto matters = [&](const bins::revision& change) {
        return survey.scope.has(change.protocol) && change.bin_start < survey.filter.to.value_or(INT64_MAX);
    };
    if ((!bin.early || lasts) && std::ranges::any_of(bin.summary.revisions, matters)) {
        sources.push_back({bins::row_file::revised, bin.summary.revisions.size()});
    }
    const auto has_held = [&](bins::protocol kind, const bins::held_sizes& held) {
        return survey.scope.has(kind) &&
               ((bin.chosen && bins::held_chance(header, kind) > 0) || !held.rows().revisions.empty());
    };
    if (!bin.early && (request.filter || request.by) &&
        (has_held(bins::protocol::tcp, bin.summary.held) || has_held(bins::protocol::udp, bin.summary.udp_held))) {
        constexpr bins::held_report none;
        sources.push_back(
            {bins::row_file::held, header.held.value_or(none).flows + header.udp_held.value_or(none).flows});
    }
    std::erase_if(sources, [](row_source source) { return source.rows == 0; });
    return sources;
}

bool scan_file(const bins::read_bin& bin, row_source source, const query_request& request, bool details,
               const row_takers& take) {
    const std::string path = bins::row_file_path(bin.file, source.file);
    const bins::wanted_columns wanted{request.reads_addresses(), details};
    bins::rows_read read;
    if (source.file == bins::row_file::revised) {
        read = bins::read_rows<bins::revised_flow>(path, wanted, [&](std::span<bins::revised_flow> rows) {
            take.revised(kept_rows(rows, [&](const auto& row) { return request.wants(row.key, row.change.protocol); }));
        });
    } else if (source.file == bins::row_file::held) {
        read = bins::read_rows<bins::held_record>(path, wanted, [&](std::span<bins::held_record> rows) {
            take.held(kept_rows(
                rows, [&](const auto& row) { return row.start_seen && request.wants(row.key, row.protocol); }));
        });
    } else {
        const auto protocol = source.file == bins::row_file::udp ? bins::protocol::udp : bins::protocol::tcp;
        read = bins::read_rows<bins::flow_record>(path, wanted, [&](std::span<bins::flow_record> rows) {
            for (bins::flow_record& row : rows) {
                row.protocol = protocol;
            }
            take.flows(kept_rows(rows, [&](const auto& row) { return request.wants(row.key, protocol); }));
        });
    }
    if (read.rows != source.rows) {
        throw bins::unreadable_rows(
            fmt::format("damaged: it has {} rows, and its summary says {}", read.rows, source.rows));
    }
    return read.first_release;
}

void skim_flows(const query_request& request, const std::function<void(const bins::flow_record&, double)>& take,
                const std::function<void(const bins::flow_record&)>& take_held) {
    bins::read_bins(request.survey.paths, request.survey.filter, [&](const bins::read_bin& bin) {
        const bins::bin_header& header = bin.summary.header;
        const auto take_flows = [&](std::span<const bins::flow_record> flows) {
            for (const bins::flow_record& flow : flows) {
                take(flow, 1 / (flow.protocol == bins::protocol::udp ? header.udp->p_f : header.rates.p_f));
            }
        };
        const auto take_revised = [&](std::span<const bins::revised_flow> flows) {
            for (const bins::revised_flow& flow : flows) {
                if (request.survey.options.use_revisions && request.survey.filter.covers(flow.change.bin_start)) {
                    bins::flow_record record = record_after(flow);
                    take(record, 1 / flow.change.p_f);
                    static_cast<bins::flow_counts&>(record) = flow.change.before;
                    take(record, -1 / flow.change.p_f);
                }
            }
        };
        const auto take_all_held = [&](std::span<const bins::held_record> flows) {
            for (const bins::held_record& flow : flows) {
                if (request.survey.filter.covers(flow.change.bin_start)) {
                    take_held(record_after(flow));
                }
            }
        };
        for (const row_source source : bin.early ? std::vector<row_source>{} : row_sources(bin, request)) {
            try {
                scan_file(bin, source, request, false, {take_flows, take_revised, take_all_held});
            } catch (const bins::unreadable_rows&) {
                continue;  // The careful pass names it.
            }
        }
    });
}

}  // namespace flowcensus::analysis
