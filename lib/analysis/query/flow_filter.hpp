#pragma once

#include <memory>
#include <string>

#include "base/flow_key.hpp"
#include "bins/flow_record.hpp"

struct bpf_program;

namespace flowcensus::analysis {

/// A tcpdump expression over addresses, ports and protocol. libpcap runs it on a packet made from a flow's key.
class flow_filter {
public:
    /// Throws text::usage_error, naming whatever in `expression` a flow's key cannot answer.
    explicit flow_filter(std::string expression);

    [[nodiscard]] bool matches(const flow_key& key, bins::protocol protocol) const;

    /// Whether the answer can depend on the addresses or their version.
    [[nodiscard]] bool needs_addresses() const { return needs_addresses_; }
    [[nodiscard]] bool names_udp() const { return names_udp_; }
    [[nodiscard]] const std::string& expression() const { return expression_; }

private:
    std::string expression_;
    std::shared_ptr<bpf_program> program_;
    bool needs_addresses_ = false;
    bool names_udp_ = false;
};

}  // namespace flowcensus::analysis
