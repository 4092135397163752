#include "probe/export/bin_sink.hpp"

namespace flowcensus::exporting {

file_sink::file_sink(const bins::storage_options& options, const std::string& probe)
    : options_(options), retention_(options, probe) {}

void file_sink::begin(const bins::bin_header& header, std::uint64_t /*most_flows*/) {
    writer_.emplace(options_, bins::bin_identity{header.probe, header.run, header.sequence, header.start});
}

void file_sink::add(std::span<const bins::flow_record> flows) {
    writer_->add(flows);
}

void file_sink::revise(std::span<const bins::revised_flow> flows) {
    writer_->revise(flows);
}

void file_sink::hold(std::span<const bins::held_record> flows) {
    writer_->hold(flows);
}

void file_sink::finish(const bins::bin_summary& summary) {
    retention_.after_writing(writer_->commit(summary));
    writer_.reset();
}

gathering_sink::gathering_sink(bool with_flows, receiver next) : with_flows_(with_flows), next_(std::move(next)) {}

void gathering_sink::begin(const bins::bin_header& /*header*/, std::uint64_t most_flows) {
    bin_ = std::make_shared<bins::bin>();
    bin_->flows.reserve(with_flows_ ? most_flows : 0);
}

void gathering_sink::add(std::span<const bins::flow_record> flows) {
    if (with_flows_) {
        bin_->flows.insert(bin_->flows.end(), flows.begin(), flows.end());
    }
}

void gathering_sink::revise(std::span<const bins::revised_flow> flows) {
    if (with_flows_) {
        bin_->revised.insert(bin_->revised.end(), flows.begin(), flows.end());
    }
}

void gathering_sink::hold(std::span<const bins::held_record> flows) {
    if (with_flows_) {
        bin_->held.insert(bin_->held.end(), flows.begin(), flows.end());
    }
}

void gathering_sink::finish(const bins::bin_summary& summary) {
    bin_->summary = summary;
    next_(std::move(bin_));
}

}  // namespace flowcensus::exporting
