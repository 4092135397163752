#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <span>
#include <string_view>

#include "bins/bin_header.hpp"
#include "bins/flow_record.hpp"
#include "bins/revision.hpp"

namespace flowcensus::exporting {

/// RFC 5612 sets this number aside for examples, so no vendor's elements can clash with ours.
inline constexpr std::uint32_t enterprise_number = 32473;

/// Whether a revision adds to any of a collector's sums. It does not if only its end, or an audit count, has changed.
bool adds_to_sums(const bins::revised_flow& flow);

/// Turns records into the messages of one IPFIX transport session. It does no I/O: libfixbuf's own sockets block
/// without limit and change the process's handling of SIGPIPE. A message is valid until the next call.
class ipfix_encoder {
public:
    /// With UDP and IPv6 headers this fits the smallest MTU that IPv6 allows, so nothing is fragmented.
    static constexpr std::size_t max_message = 1232;

    struct message {
        std::span<const std::uint8_t> bytes;
        std::size_t flows = 0;
    };

    /// The observation domain is the CRC-32 of `probe`, so that a collector tells apart two probes on one host.
    ipfix_encoder(std::string_view probe, bool addresses);
    ~ipfix_encoder();

    message templates();

    /// The names and types of our own elements, as RFC 5610 records.
    message element_types();

    /// An options record for each rate of `bin`. `totals` sums the counters of the run up to that bin.
    message sampling(const bins::bin_header& bin, const bins::counters& totals);

    /// As many of the first `flows` as fit.
    message flows(std::span<const bins::flow_record> flows);
    /// The same for continuation records, which count what each flow has gained since its last record.
    message flows(std::span<const bins::revised_flow* const> flows);

private:
    template <typename Flow>
    message flows_as(std::span<const Flow> flows, bool continued);
    message emit(std::size_t flows);

    struct session;
    std::unique_ptr<session> session_;
    std::array<std::uint8_t, max_message> bytes_{};
};

}  // namespace flowcensus::exporting
