// Compiled once for AVX2 and once for AVX-512. It follows 8 or 16 frames through their headers at once, each at an
// offset of its own. Constants that are compared with lanes have their bytes reversed: EtherType 0x86dd is 0xdd86.
#include <utility>

#include "probe/sampling/lane_findings.hpp"
#include "probe/sampling/lanes.hpp"
#include "probe/sampling/vector_path.hpp"

namespace flowcensus::sampling {
namespace {

/// What is read from the start of an Ethernet header, in any lane.
constexpr std::uint32_t ipv4_reach = 14 + 20 + 20;
constexpr std::uint8_t blank_frame[ipv4_reach] = {};

/// A step passes a tunnel, or up to three tags or labels. So many stay within packet::max_headers.
constexpr int most_steps = 10;

/// A half of each lane of `ports` is all ones if that port is in `list`.
lanes ports_among(lanes ports, const std::vector<std::uint32_t>& list) {
    using halves = std::uint16_t __attribute__((vector_size(sizeof(lanes))));
    auto nearest = halves(all(~0U));
#pragma GCC unroll 2
    for (const std::uint32_t port : list) {
        const auto difference = halves(ports ^ port);
        nearest = difference < nearest ? difference : nearest;
    }
    return lanes(nearest == 0);
}

/// One group of frames on its way to their innermost IP packets.
struct lane_walk {
    lanes lengths;
    lanes at;         ///< The innermost Ethernet header, as it would lie if it led straight to what comes next.
    lanes outer_end;  ///< Where the packet of the innermost tunnel says that it ends.
    lanes zone;
    mask live;      ///< Not yet left to the decoder.
    mask bare;      ///< There is no EtherType, but there may be an IP header.
    mask labelled;  ///< That is behind MPLS labels.
    frame_pointers frames;
    unsigned first;

    /// Reads the headers at `places`, which follow `at`. Either it reports all the lanes and returns true, or it moves
    /// some past a tag or a tunnel; the others will then repeat this step.
    bool step(frame_pointers places, findings& results, bool may_go_on) {
        const vector_rules& rules = results.rules;
        const columns front = load_columns(places, 12);
        const mask typed_ip = matches(front.word[0], 0xffff, 0x0008) | matches(front.word[0], 0xffff, 0xdd86);
        if (any(live & ~(typed_ip | bare)) && may_go_on && pass_tags(front, rules)) {
            return false;
        }
        ip_packets ip = read_ip(places, front);
        ip.udp = ip.carrying(17) & equal(number_in<0, 2>(ip.header.word[1]), ip.payload);
        if (any(ip.udp)) {
            ip.on_tunnel_port = ip.udp & has(ports_among(ip.header.word[0], rules.tunnel_ports), ~0U);
        }
        if (any(ip.on_tunnel_port | ip.carrying(47)) && rules.tunnels && may_go_on && enter_tunnels(ip, rules)) {
            return false;
        }
        results.add(first, ip, zone);
        return true;
    }

    /// Points each lane at `offsets` if its frame reaches so far beyond. If not, it leaves `which`.
    void aim(const std::uint8_t** places, lanes offsets, std::uint32_t reach, mask& which) const {
        const mask within = at_most(offsets + reach, lengths);
        which &= within;
        locate(places, frames, pick(within, offsets, lanes{}));
    }

    /// `front` starts at the EtherType. An IP packet that overruns the one around it is left to the decoder.
    [[nodiscard]] ip_packets read_ip(frame_pointers places, const columns& front) const {
        const lanes type = front.word[0];
        mask ipv4 = matches(type, 0xffffff, 0x450008);
        mask ipv6 = matches(type, 0xf0ffff, 0x60dd86);
        if (any(bare)) {
            ipv4 |= bare & matches(type, 0xff0000, 0x450000);
            ipv6 |= bare & matches(type, 0xf00000, 0x600000);
        }
        const columns src = load_columns(places, 22);
        const columns dst = load_columns(places, 38);
        ip_packets ip{
            .ordinary = ipv4 & matches(front.word[2], 0xff3f, 0),  // No fragment offset, and no more fragments.
            .protocol = front.word[2] >> 24U,
            .id = number_in<2, 2>(front.word[1]),
            .payload = number_in<0, 2>(front.word[1]) - 20,
            .transport = at + (14 + 20),
            .header = {{src.word[3], dst.word[0], dst.word[1], dst.word[2]}},
            .source = src,
            .destination = dst};
        if (any(ipv6)) {
            // Only these lanes reach into a frame's second cache line.
            const std::uint8_t* further[lane_count];
            aim(further, pick(ipv6, at + (14 + 40), ip.transport), 16, ipv6);
            ip.header = load_columns(further, 0);
            ip.ordinary |= ipv6;
            ip.ipv6 = ipv6;
            ip.protocol = pick(ipv6, front.word[2] & 0xffU, ip.protocol);
            ip.payload = pick(ipv6, ip.id, ip.payload);
            ip.id = pick(ipv6, lanes{}, ip.id);
            ip.transport = pick(ipv6, ip.transport + 20, ip.transport);
        }
        const lanes end = ip.transport + ip.payload;
        ip.ordinary &= live & at_most(ip.payload - 8, all(0xffff)) & at_most(end, outer_end);
        if (any(labelled)) {
            // Behind labels it may be a pseudowire's frame, if an EtherType could stand where that frame's would.
            const lanes byte = src.word[1] & 0xffU;
            const mask doubtful = equal(byte, all(0x08)) | at_most(byte - 0x81, all(0x93 - 0x81));
            ip.ordinary &= ~(labelled & doubtful) | equal(end, lengths);
        }
        return ip;
    }

    /// Puts `id` in the zone as the decoder does. One that outgrows the key is hashed, which is left to the decoder.
    void note(mask which, lanes id, unsigned shift) {
        live &= ~(which & (has(zone, ~0U << (31 - shift)) | has(id, flow_key::ipv6_bit)));
        zone = pick(which, zone << shift ^ id, zone);
    }

    /// Steps over the VLAN tags or the MPLS labels in `front`. Returns false if there are none.
    bool pass_tags(const columns& front, const vector_rules& rules) {
        const auto is_tag = [](lanes type) { return matches(type, 0xffff, 0x0081) | matches(type, 0xffff, 0xa888); };
        const mask tagged = live & ~bare & is_tag(front.word[0]);
        const mask stacked = live & ~bare & matches(front.word[0], 0xffff, 0x4788);
        mask tags = tagged;
        mask labels = stacked;
#pragma GCC unroll 3
        for (int i = 0; i < 3; ++i) {
            const mask last_label = labels & has(front.word[i + 1], 1);
            if (rules.vlan_in_key) {
                const lanes id = number_in<2, 2>(front.word[i]) & 0xfffU;
                note(tags & has(id, ~0U), id, 12);
            }
            if (rules.tunnel_in_key) {
                note(last_label, number_in<2, 2>(front.word[i]) << 4U | (front.word[i + 1] & 0xf0U) >> 4U, 29);
            }
            at = pick(tags | labels, at + 4, at);
            tags &= is_tag(front.word[i + 1]);
            labels &= ~last_label;
            if (!any(tags | labels)) {
                break;
            }
        }
        live &= ~labels;
        bare |= stacked;
        labelled |= stacked;
        return any(tagged | stacked);
    }

    /// Moves the lanes that hold a tunnel of a common form to its payload. Returns false if there are none.
    bool enter_tunnels(const ip_packets& ip, const vector_rules& rules) {
        const lanes* const word = ip.header.word;
        const auto sent_to = [&](const auto& list) { return ip.udp & has(ports_among(word[0], list), ~0xffffU); };
        mask entered{};
        mask gtp{};
        mask unnamed{};  // Without an id.
        mask erspan_3{};
        lanes step = all(16);
        if (any(ip.on_tunnel_port)) {
            gtp = sent_to(rules.gtp_ports) & matches(word[2], 0xfff8, 0xff30);
            entered = (sent_to(rules.vxlan_ports) & equal(word[2], all(0x08))) | (gtp & ~has(word[2], 0x07));
        }
        if (const mask gre = ip.carrying(47); any(gre)) {
            const mask erspan_2 = gre & equal(word[0], all(0xbe880010)) & matches(word[2], 0xf0, 0x10);
            erspan_3 = gre & equal(word[0], all(0xeb220010)) & matches(word[2], 0xf0, 0x20);
            unnamed = gre & ~has(word[0], 0xffff);
            // GRE's own header ends as an Ethernet header does. ERSPAN I adds none.
            step = pick(unnamed, pick(equal(word[0], all(0xbe880000)), all(4), all(4U - 14)), step);
            entered |= unnamed | erspan_2;
        }
        if (mask longer = erspan_3 | (gtp & ~entered); any(longer)) {
            const std::uint8_t* further[lane_count];
            aim(further, ip.transport + 16, 16, longer);
            const columns rest = load_columns(further, 0);
            // An Ethernet frame, and no platform header.
            erspan_3 &= longer & ~has(rest.word[0], 0x017c0000);
            // GTP's optional fields, and at most one extension of one word, as in 5G.
            const mask optional = gtp & longer & ~(has(word[2], 0x04) & has(rest.word[0], 0xff000000));
            const mask extended = gtp & longer & ~optional & matches(rest.word[1], 0xff0000ff, 1);
            step = pick(erspan_3 | optional, all(20), pick(extended, all(24), step));
            entered |= erspan_3 | optional | extended;
        }
        if (rules.tunnel_in_key) {
            const lanes network = pick(gtp, number_in<0, 4>(word[3]), number_in<0, 3>(word[3]));
            note(entered & ~unnamed, pick(ip.udp, network, number_in<2, 2>(word[2]) & 0x3ffU), 29);
        }
        at = pick(entered, ip.transport + pick(gtp, step - 14, step), at);
        outer_end = pick(entered, ip.transport + ip.payload, outer_end);
        bare = (bare & ~entered) | (gtp & entered);
        labelled &= ~entered;
        return any(entered);
    }
};

}  // namespace

[[gnu::flatten]] void VECTOR_CLASSIFIER(const packet::burst& frames, frame_mask wanted, const vector_rules& rules,
                                        thresholds highest, classification& found, other_protocols& other) {
    constexpr unsigned groups = packet::burst::capacity / lane_count;
    findings results{rules, highest, found, other};
    alignas(64) const std::uint8_t* places[groups][lane_count];
    const std::uint8_t* stand_ins[groups][lane_count];
    lane_walk unfinished[groups];
    unsigned count = 0;
    const auto go_on = [&](lane_walk& walk) {
        walk.aim(places[count], walk.at, ipv4_reach, walk.live);
        unfinished[count++] = walk;
    };

    for (unsigned first = 0; first < packet::burst::capacity && (wanted >> first) != 0; first += lane_count) {
        lane_walk walk{.lengths = load(&frames.length[first]),
                       .outer_end = all(~0U),
                       .frames = &frames.data[first],
                       .first = first};
        walk.live = mask_of(static_cast<unsigned>(wanted >> first)) & at_most(all(ipv4_reach), walk.lengths);
        if (bits_of(walk.live) != first_frames(lane_count)) [[unlikely]] {
            const std::uint8_t** const safe = stand_ins[first / lane_count];
            for (unsigned i = 0; i < lane_count; ++i) {
                safe[i] = holds(bits_of(walk.live), i) ? walk.frames[i] : blank_frame;
            }
            walk.frames = safe;
            walk.lengths = pick(walk.live, walk.lengths, lanes{});
        }
        if (!walk.step(walk.frames, results, true)) {
            go_on(walk);
        }
    }
    // Each step waits for the one before, so the groups take turns, and the processor overlaps them.
    for (int step = 1; count != 0; ++step) {
        for (unsigned g = 0, waiting = std::exchange(count, 0); g < waiting; ++g) {
            if (lane_walk walk = unfinished[g]; !walk.step(places[g], results, step < most_steps)) {
                go_on(walk);
            }
        }
    }
    found.tcp_bytes += sum_of(results.tcp_bytes);
    found.udp_bytes += sum_of(results.udp_bytes);
}

}  // namespace flowcensus::sampling
