#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <span>

#include "bins/bin.hpp"
#include "bins/storage/bin_writer.hpp"
#include "bins/storage/retention.hpp"

namespace flowcensus::exporting {

/// Takes bins from the exporter, one at a time.
class bin_sink {
public:
    bin_sink() = default;
    bin_sink(const bin_sink&) = delete;
    bin_sink& operator=(const bin_sink&) = delete;
    virtual ~bin_sink() = default;

    /// `header` lacks the counters that depend on its flows, of which at most `most_flows` follow.
    virtual void begin(const bins::bin_header& header, std::uint64_t most_flows) = 0;
    /// Of both protocols, in any order.
    virtual void add(std::span<const bins::flow_record> flows) = 0;
    /// Flows of earlier bins. The summary must hold the `change` of each.
    virtual void revise(std::span<const bins::revised_flow> flows) = 0;
    virtual void hold(std::span<const bins::held_record> flows) = 0;
    virtual void finish(const bins::bin_summary& summary) = 0;
};

/// Writes flows to disk as they come, holding none. It waits for the disk, and throws if that fails.
class file_sink final : public bin_sink {
public:
    file_sink(const bins::storage_options& options, const std::string& probe);

    void begin(const bins::bin_header& header, std::uint64_t most_flows) override;
    void add(std::span<const bins::flow_record> flows) override;
    void revise(std::span<const bins::revised_flow> flows) override;
    void hold(std::span<const bins::held_record> flows) override;
    void finish(const bins::bin_summary& summary) override;

private:
    bins::storage_options options_;
    bins::retention retention_;
    std::optional<bins::bin_writer> writer_;
};

/// Gathers each bin in memory and hands it on.
class gathering_sink final : public bin_sink {
public:
    using receiver = std::function<void(std::shared_ptr<bins::bin>)>;

    /// Without `with_flows`, the bins that are handed on hold only their summaries.
    gathering_sink(bool with_flows, receiver next);

    void begin(const bins::bin_header& header, std::uint64_t most_flows) override;
    void add(std::span<const bins::flow_record> flows) override;
    void revise(std::span<const bins::revised_flow> flows) override;
    void hold(std::span<const bins::held_record> flows) override;
    void finish(const bins::bin_summary& summary) override;

private:
    bool with_flows_;
    receiver next_;
    std::shared_ptr<bins::bin> bin_;
};

}  // namespace flowcensus::exporting
