#pragma once

#include <algorithm>
#include <cstdint>
#include <vector>

#include "probe/input/source.hpp"
#include "probe/packet/segment.hpp"

namespace flowcensus::tests {

/// A packet from 198.18.0.1 or 2001:db8::1 to port 80, whose flow is told by `port`.
struct scripted_packet {
    double seconds = 0;
    std::uint16_t port = 1000;
    std::uint8_t flags = packet::tcp_ack;
    std::uint32_t seq = 0;
    bool ipv6 = false;
    bool tagged = false;
};

inline std::vector<std::uint8_t> frame_of(const scripted_packet& made) {
    std::vector<std::uint8_t> frame(12, 2);
    const auto put = [&](std::uint64_t value, int bytes) {
        while (bytes-- > 0) {
            frame.push_back(static_cast<std::uint8_t>(value >> (8 * bytes)));
        }
    };
    if (made.tagged) {
        put(0x81000007, 4);
    }
    if (made.ipv6) {
        put(0x86dd'60000000, 6);
        put(0x0014'06'40, 4);
        for (const std::uint64_t host : {1, 2}) {
            put(0x20010db8'00000000, 8);
            put(host, 8);
        }
    } else {
        put(0x0800'4500'0028, 6);
        put(0x0000'4000'4006'0000, 8);
        put(0xc6120001'c6120002, 8);
    }
    put(std::uint64_t{made.port} << 16U | 80U, 4);
    put(std::uint64_t{made.seq} << 32U, 8);
    put(0x5000U | made.flags, 2);
    put(0, 6);
    return frame;
}

/// Delivers what it has been given, `burst_size` at a time, and ends unless it is kept open.
class scripted_source final : public input::source {
public:
    explicit scripted_source(const std::vector<scripted_packet>& packets = {}) {
        std::for_each(packets.begin(), packets.end(), [this](const scripted_packet& made) { add(made); });
    }

    void add(const scripted_packet& made) { add_frame(frame_of(made), static_cast<microtime>(made.seconds * 1e6)); }

    void add_frame(std::vector<std::uint8_t> frame, microtime time = 0) {
        frames_.push_back(std::move(frame));
        times_.push_back(time);
    }

    bool receive(packet::burst& frames) override {
        for (frames.size = 0; frames.size < burst_size && next_ < frames_.size(); ++frames.size, ++next_) {
            frames.data[frames.size] = frames_[next_].data();
            frames.length[frames.size] = static_cast<std::uint32_t>(frames_[next_].size());
            frames.time[frames.size] = times_[next_];
        }
        return frames.size != 0 || open;
    }

    input::port_losses losses() override { return lost; }

    std::size_t burst_size = packet::burst::capacity;
    bool open = false;
    input::port_losses lost;

private:
    std::vector<std::vector<std::uint8_t>> frames_;
    std::vector<microtime> times_;
    std::size_t next_ = 0;
};

}  // namespace flowcensus::tests
