#pragma once

#include <cstdint>
#include <cstdio>
#include <memory>
#include <vector>

#include "probe/input/source.hpp"

namespace flowcensus::compare {

struct tape_counts {
    std::uint64_t packets = 0;     ///< Read from the input.
    std::uint64_t kept = 0;        ///< TCP packets that belong to a flow.
    std::uint64_t syns = 0;        ///< Those with the SYN bit.
    std::uint64_t before_syn = 0;  ///< TCP packets with no SYN before them.
};

/// The headers of a capture's flows, in a nameless file in the temporary directory. It can be played many times,
/// whether the capture was a pipe, compressed, or mostly payload. Packets with no SYN before them are left out, as in
/// the paper's case study, so that every method sees the same flows.
class header_tape {
public:
    /// Reads `input` to its end. Throws std::runtime_error if the file cannot be written.
    explicit header_tape(input::source& input);

    [[nodiscard]] const tape_counts& counts() const { return counts_; }

    /// A source from the first packet on. Several may play at once, while the tape lives.
    [[nodiscard]] std::unique_ptr<input::source> play() const;

private:
    void append(std::span<const std::uint8_t> frame, microtime time, packet::link_type link);
    void write_block();

    std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
    std::vector<std::uint32_t> block_sizes_;
    std::vector<std::uint8_t> block_;
    tape_counts counts_;
};

}  // namespace flowcensus::compare
