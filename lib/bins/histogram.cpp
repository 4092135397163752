#include "bins/histogram.hpp"

#include <algorithm>
#include <bit>
#include <numeric>

namespace flowcensus::bins {
namespace {

row_key byte_key(std::uint64_t bytes, std::uint64_t before, bool last_has_data) {
    return {byte_class_start(bytes), last_has_data ? byte_class_start(before) + 1 : 0};
}

/// A summary that was read may repeat a key, and is written again in the same order.
template <typename Row>
void sort_by_key(std::vector<Row>& rows) {
    std::ranges::stable_sort(rows, {}, &Row::key);
}

}  // namespace

std::uint64_t byte_class_start(std::uint64_t bytes) {
    const auto dropped = std::bit_width(bytes >> 3U);
    return bytes >> dropped << dropped;
}

row_key byte_row::key() const {
    return byte_key(bytes / flows, (bytes - last_bytes) / flows, last_bytes != 0);
}

flow_rows rows_of(const flow_counts& flow) {
    const std::uint64_t bytes = std::min(flow.bytes, most_flow_bytes);
    flow_rows rows{.size = {flow.size, flow.syns, flow.ends_on_syn, 1},
                   .bytes = {1, bytes, flow.ends_on_syn ? 0 : std::min<std::uint64_t>(flow.last_bytes, bytes)}};
    if (flow.exact != 0) {
        rows.audit = {flow.size, flow.exact_to_last, flow.exact, flow.ends_on_syn, 1};
    }
    if (flow.span != span_kind::none && !flow.ends_on_syn) {
        const std::uint32_t length = std::min(flow.size - flow.syns - 1, span_row::longest);
        rows.span = {length, std::min({flow.packets - flow.syns - 1, length, span_row::most_sampled}),
                     flow.span == span_kind::drawn ? 1U : 0U, 1};
    }
    return rows;
}

void histogram::add(const flow_counts& flow) {
    const auto [size, audit, bytes, span] = rows_of(flow);
    ++sizes_.find(rows_.sizes, size.key(), {size.size, size.syns, size.ends_on_syn}).flows;
    if (audit) {
        ++audit_.find(rows_.audit, audit->key(), {audit->size, audit->exact_to_last, audit->exact, audit->ends_on_syn})
              .flows;
    }
    if (span) {
        span_row& alike = spans_.find(rows_.spans, span->key(), {span->length, span->sampled});
        ++alike.flows;
        alike.drawn += span->drawn;
    }
    byte_row& row = bytes_.find(rows_.bytes, bytes.key(), byte_row{});
    ++row.flows;
    row.bytes += std::min(bytes.bytes, UINT64_MAX - row.bytes);
    row.last_bytes += bytes.last_bytes;
    ++rows_.ends[static_cast<std::size_t>(flow.end)];
}

histogram_rows histogram::sorted_rows() const {
    histogram_rows sorted = rows_;
    sort_by_key(sorted.sizes);
    sort_by_key(sorted.audit);
    sort_by_key(sorted.bytes);
    sort_by_key(sorted.spans);
    return sorted;
}

std::uint64_t histogram::flows() const {
    return std::accumulate(rows_.ends.begin(), rows_.ends.end(), std::uint64_t{0});
}

}  // namespace flowcensus::bins
