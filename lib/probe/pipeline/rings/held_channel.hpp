#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "probe/config/settings.hpp"
#include "probe/held/holder.hpp"
#include "probe/held/ledger.hpp"
#include "probe/pipeline/rings/channels.hpp"

namespace flowcensus::pipeline {

/// The held flows of one protocol on one RX stage, and their ring to the exporter. No table sees them.
struct held_channel {
    explicit held_channel(const held::holder_options& options) : protocol(options.protocol), flows(options) {}

    bins::protocol protocol;
    held::holder flows;
    ring<held::report> reports{2048};
};

/// Those that one RX stage needs: none, one for TCP, or one for UDP too, so that neither crowds the other.
std::vector<std::unique_ptr<held_channel>> held_channels_for(const config::settings& settings, std::uint64_t seed,
                                                             unsigned queue, bool resident);

/// An RX stage's end of its channels.
class held_outbox {
public:
    explicit held_outbox(std::vector<held_channel*> channels) : channels_(std::move(channels)) {}

    void add(const held::classified_burst& burst, sampling::frame_mask tcp, sampling::frame_mask udp) {
        for (held_channel* to : channels_) {
            to->flows.add(burst, to->protocol == bins::protocol::tcp ? tcp : udp);
        }
    }

    /// With no `next`, the input has ended. There must be nothing left to send.
    void turn(const std::optional<bin_opening>& next, std::uint64_t age);

    /// Whether the bins that the last turn closed are still being sent.
    [[nodiscard]] bool sending() const { return sending_; }
    /// Sends a little more of them, and returns whether there was room to.
    bool send();

private:
    std::vector<held_channel*> channels_;
    bool sending_ = false;
};

/// The exporter's end of all the channels.
class held_inbox {
public:
    explicit held_inbox(std::vector<held_channel*> channels);

    std::size_t poll();

    /// Once every RX stage has sent its part of `bin`, adds them to `summary` and returns the rows of its file.
    std::optional<std::vector<bins::held_record>> claim(bin_id bin, bins::bin_summary& summary);

private:
    std::vector<held_channel*> channels_;
    std::vector<held::ledger> ledgers_;
};

}  // namespace flowcensus::pipeline
