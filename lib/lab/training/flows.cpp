#include "lab/training/flows.hpp"

#include <string_view>
#include <unordered_map>

#include "probe/input/file/open.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::training {
namespace {

struct key_hash {
    std::size_t operator()(const flow_key& key) const {
        return std::hash<std::string_view>{}({reinterpret_cast<const char*>(&key), sizeof key});
    }
};

class flow_collector {
public:
    flow_collector(capture_flows& out, std::size_t shares)
        : out_(out), flow_limit_(most_flows / shares + 1), packet_limit_(most_packets / shares + 2) {}

    [[nodiscard]] bool full() const { return packets_ >= packet_limit_; }

    void add(const packet::segment& seen) {
        auto found = tracked_.find(seen.key);
        const bool known = found != tracked_.end();
        if (seen.tcp.syn() && (!known || out_.flows[found->second].packets.front().seq != seen.tcp.seq)) {
            // The second half of the room is kept for the flows that have begun.
            if (out_.flows.size() >= flow_limit_ || packets_ >= packet_limit_ / 2) {
                out_.cut = true;
                tracked_.erase(seen.key);
                return;
            }
            found = tracked_.insert_or_assign(seen.key, out_.flows.size()).first;
            out_.flows.push_back({.ipv6 = seen.key.ipv6()});
        } else if (!known) {
            return;
        }
        std::vector<packet::tcp_fields>& packets = out_.flows[found->second].packets;
        if (packets.size() < most_packets_a_flow) {
            packets.push_back(seen.tcp);
            ++packets_;
        }
    }

private:
    capture_flows& out_;
    std::size_t flow_limit_;
    std::size_t packet_limit_;
    std::size_t packets_ = 0;
    std::unordered_map<flow_key, std::size_t, key_hash> tracked_;
};

}  // namespace

flow_group group_of(const std::vector<whole_flow>& flows) {
    flow_group group;
    group.reserve(flows.size());
    for (const whole_flow& flow : flows) {
        group.push_back(&flow);
    }
    return group;
}

capture_flows read_flows(const std::string& path, std::size_t shares) {
    capture_flows found;
    flow_collector collector(found, shares);
    const auto source = input::open_captures({path});
    packet::burst frames;
    packet::segment seen{};
    while (!collector.full() && source->receive(frames)) {
        for (std::size_t i = 0; i < frames.size; ++i) {
            if (packet::decode(frames.frame(i), frames.link, {}, seen).what == packet::verdict::tcp) {
                collector.add(seen);
            }
        }
    }
    found.cut = found.cut || collector.full();
    found.damage = source->damage();
    std::erase_if(found.flows, [](const whole_flow& flow) { return flow.packets.size() < 2; });
    return found;
}

}  // namespace flowcensus::training
