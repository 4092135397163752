#include "lab/synth/generator.hpp"

#include <algorithm>
#include <vector>

#include "base/random.hpp"
#include "lab/synth/frame.hpp"

namespace flowcensus::synth {
namespace {

struct open_flow {
    endpoints ends;
    std::uint16_t ip_id;
    std::uint32_t seq;
    std::uint32_t ack;
    std::uint32_t left;      ///< Packets still to send...
    std::uint8_t syns_left;  ///< ...and how many of them are SYNs.
};

/// A different 47 bits for each index: every step can be undone, so no two flows share a key.
std::uint64_t scatter(std::uint64_t index) {
    constexpr std::uint64_t mask = (std::uint64_t{1} << 47U) - 1;
    for (int round = 0; round < 3; ++round) {
        index = index * 0x9e3779b97f4a7c15U & mask;
        index ^= index >> 23U;
    }
    return index;
}

class generator final : public input::source {
public:
    explicit generator(recipe wanted)
        : recipe_(std::move(wanted)),
          sizes_(recipe_),
          random_(recipe_.seed),
          next_index_(random_.next()),
          micros_per_packet_(micros_per_second / recipe_.packets_per_second),
          stride_(longest_headers + recipe_.payload),
          bytes_(stride_ * packet::burst::capacity) {
        const std::uint64_t concurrency = recipe_.concurrency.value_or(usual_concurrency(recipe_));
        for (open_flow flow{}; open_.size() < concurrency && start(flow);) {
            open_.push_back(flow);
        }
    }

    bool receive(packet::burst& frames) override {
        std::size_t count = 0;
        for (; count < packet::burst::capacity && !open_.empty(); ++count) {
            open_flow& flow = open_[(random_.next() >> 32U) * open_.size() >> 32U];
            std::uint8_t* const frame = &bytes_[count * stride_];
            frames.data[count] = frame;
            frames.length[count] = write_frame(frame, flow.ends, advance(flow));
            frames.time[count] = next_time();
            if (flow.left == 0 && !start(flow)) {
                flow = open_.back();
                open_.pop_back();
            }
        }
        frames.size = count;
        frames.link = packet::link_type::ethernet;
        return count != 0;
    }

private:
    /// Makes `flow` the next one, if there is another.
    bool start(open_flow& flow) {
        const std::uint32_t size = sizes_.next();
        if (size == 0) {
            return false;
        }
        const std::uint64_t key = scatter(next_index_++);
        const std::uint64_t numbers = random_.next();
        flow.ends = {.client = static_cast<std::uint16_t>(key),
                     .server = static_cast<std::uint16_t>(key >> 16U),
                     .client_port = static_cast<std::uint16_t>(0x8000U | key >> 32U),
                     .server_port = static_cast<std::uint16_t>(random_.chance(0.25) ? 80 : 443),
                     .ipv6 = random_.chance(recipe_.ipv6_share)};
        flow.ip_id = static_cast<std::uint16_t>(random_.next());
        flow.seq = static_cast<std::uint32_t>(numbers);
        flow.ack = static_cast<std::uint32_t>(numbers >> 32U);
        flow.left = size;
        flow.syns_left = random_.chance(recipe_.repeated_syn_share) ? 2 : 1;
        return true;
    }

    packet::tcp_fields advance(open_flow& flow) const {
        packet::tcp_fields tcp{.seq = flow.seq, .ack = flow.ack, .ip_id = flow.ip_id++, .flags = packet::tcp_ack};
        --flow.left;
        if (flow.syns_left != 0) {
            tcp.ack = 0;
            tcp.flags = packet::tcp_syn;
            flow.seq += --flow.syns_left == 0 ? 1 : 0;
        } else if (flow.left == 0) {
            tcp.flags |= packet::tcp_fin;
        } else {
            tcp.payload = recipe_.payload;
            flow.seq += recipe_.payload;
        }
        return tcp;
    }

    microtime next_time() {
        const double elapsed = static_cast<double>(sent_++) * micros_per_packet_;
        const auto longest = static_cast<double>(latest_time - recipe_.start);
        return recipe_.start + static_cast<microtime>(std::min(elapsed, longest));
    }

    recipe recipe_;
    size_sequence sizes_;
    random_stream random_;
    std::uint64_t next_index_;
    double micros_per_packet_;
    std::size_t stride_;
    std::vector<std::uint8_t> bytes_;
    std::vector<open_flow> open_;
    std::int64_t sent_ = 0;
};

}  // namespace

std::unique_ptr<input::source> generate(recipe wanted) {
    return std::make_unique<generator>(std::move(wanted));
}

}  // namespace flowcensus::synth
