#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "bins/flow_record.hpp"
#include "bins/row_index.hpp"

namespace flowcensus::bins {

/// Flows that agree in these fields of flow_record.
struct size_row {
    std::uint32_t size = 0;
    std::uint32_t syns = 0;
    bool ends_on_syn = false;
    std::uint64_t flows = 0;

    [[nodiscard]] row_key key() const { return {size, std::uint64_t{syns} * 2 + (ends_on_syn ? 1 : 0)}; }
    friend bool operator==(const size_row&, const size_row&) = default;
};

/// Audit flows that agree in these fields of flow_record. Each is in a size_row too.
struct audit_row {
    std::uint32_t size = 0;
    std::uint32_t exact_to_last = 0;
    std::uint32_t exact = 0;
    bool ends_on_syn = false;
    std::uint64_t flows = 0;

    [[nodiscard]] row_key key() const {
        return {std::uint64_t{size} << 32U | exact_to_last, std::uint64_t{exact} * 2 + (ends_on_syn ? 1 : 0)};
    }
    friend bool operator==(const audit_row&, const audit_row&) = default;
};

/// Flows whose bytes lie in one class, and whose bytes before the last sample lie in one class.
struct byte_row {
    std::uint64_t flows = 0;
    std::uint64_t bytes = 0;       ///< Their sum.
    std::uint64_t last_bytes = 0;  ///< The sum over their last samples. A SYN counts as 0, since it is always sampled.

    /// The means lie in the classes, so the row need not name them. `flows` must not be 0.
    [[nodiscard]] row_key key() const;
    friend bool operator==(const byte_row&, const byte_row&) = default;
};

/// Flows whose spans agree. A span is the packets before a flow's last sample that are not SYNs, each of which the
/// coin could have sampled. A flow that ends on a SYN has none.
struct span_row {
    /// Each of these stands for itself or more, which bounds the table.
    static constexpr std::uint32_t longest = 256;
    static constexpr std::uint32_t most_sampled = 40;

    std::uint32_t length = 0;  ///< As inferred.
    std::uint32_t sampled = 0;
    std::uint64_t drawn = 0;  ///< Those of `flows` that are span_kind::drawn.
    std::uint64_t flows = 0;

    [[nodiscard]] row_key key() const { return {length, sampled}; }
    friend bool operator==(const span_row&, const span_row&) = default;
};

/// A petabyte. Forged sequence numbers can claim more, and the sums must not wrap.
inline constexpr std::uint64_t most_flow_bytes = 1ULL << 50U;

/// The least byte count in the class of `bytes`. There are four classes for each doubling: 8, 10, 12, 14, 16, 20...
std::uint64_t byte_class_start(std::uint64_t bytes);

/// The rows that one flow is in, each as if it were alone there.
struct flow_rows {
    size_row size;
    std::optional<audit_row> audit;
    byte_row bytes;
    std::optional<span_row> span;
};

flow_rows rows_of(const flow_counts& flow);

struct histogram_rows {
    std::vector<size_row> sizes;
    std::vector<audit_row> audit;
    std::vector<byte_row> bytes;
    std::array<std::uint64_t, 5> ends{};  ///< Flows by flow_end.
    std::vector<span_row> spans;

    friend bool operator==(const histogram_rows&, const histogram_rows&) = default;
};

/// All that the estimators need to know of a bin's flows.
class histogram {
public:
    histogram() = default;
    explicit histogram(histogram_rows rows) : rows_(std::move(rows)) {}

    void add(const flow_counts& flow);

    /// In no particular order.
    [[nodiscard]] const histogram_rows& rows() const { return rows_; }
    /// In the order of their keys, so that the same flows give the same file.
    [[nodiscard]] histogram_rows sorted_rows() const;

    [[nodiscard]] std::uint64_t flows() const;
    [[nodiscard]] std::uint64_t flows_ending(flow_end end) const { return rows_.ends[static_cast<std::size_t>(end)]; }

private:
    histogram_rows rows_;
    row_index sizes_;
    row_index audit_;
    row_index bytes_;
    row_index spans_;
};

}  // namespace flowcensus::bins
