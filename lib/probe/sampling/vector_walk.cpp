// Compiled once for AVX2 and once for AVX-512. It follows 8 or 16 frames through their headers at once, each at an
// offset of its own. Constants that are compared with lanes have their bytes reversed: EtherType 0x86dd is 0xdd86.
#include "probe/sampling/lanes.hpp"
#include "probe/sampling/vector_path.hpp"

namespace flowcensus::sampling {
namespace {

/// A lane with nothing to read reads around this offset, which any frame of `shortest_frame` bytes allows.
constexpr std::uint32_t idle_offset = 32;
constexpr std::uint32_t shortest_frame = idle_offset + 16;
constexpr std::uint8_t blank_frame[shortest_frame] = {};

/// A step passes an IP header, a tunnel's, or up to three tags or labels. So many stay within packet::max_headers.
constexpr int most_steps = 10;

constexpr unsigned every_lane = (1U << lane_count) - 1;

void set_lanes(frame_mask& frames, unsigned first, mask which) {
    const unsigned bits = bits_of(which);
    std::memcpy(reinterpret_cast<char*>(&frames) + first / 8, &bits, lane_count / 8);
}

/// A half of each lane of `ports` is all ones if that port is in `list`.
lanes ports_among(lanes ports, const std::vector<std::uint32_t>& list) {
    using halves = std::uint16_t __attribute__((vector_size(sizeof(lanes))));
    auto nearest = halves(all(~0U));
    for (const std::uint32_t port : list) {
        const auto difference = halves(ports ^ port);
        nearest = difference < nearest ? difference : nearest;
    }
    return lanes(nearest == 0);
}

/// One group of frames on its way to their innermost transport headers.
class lane_walk {
public:
    /// Starts on the `wanted` frames from `first`.
    void start(const vector_rules& rules, const packet::burst& frames, unsigned first, frame_mask wanted) {
        rules_ = &rules;
        frames_ = &frames.data[first];
        std::memcpy(&lengths_, &frames.length[first], sizeof lengths_);
        live_ = mask_of(static_cast<unsigned>(wanted >> first)) & at_most(all(shortest_frame), lengths_);
        if (bits_of(live_) != every_lane) [[unlikely]] {
            for (unsigned i = 0; i < lane_count; ++i) {
                stand_ins_[i] = (bits_of(live_) >> i & 1U) != 0 ? frames_[i] : blank_frame;
            }
            frames_ = stand_ins_;
            lengths_ = pick(live_, lengths_, lanes{});
        }
        at_ = all(12);
        outer_end_ = all(~0U);
        zone_ = lanes{};
        bare_ = labelled_ = mask{};
        take_link(load_columns(frames_, 12), true);
    }

    /// Reads the next headers, and returns false once all lanes have arrived. Those that arrive early repeat their
    /// last steps. Without `may_go_on`, no further tag or tunnel is entered.
    bool step(bool may_go_on) {
        const columns next = load_columns(places_, 0);
        if (!at_transport_) {
            take_link(next, may_go_on);
            return true;
        }
        ports_ = next.word[0];
        seqs_ = next.word[1];
        control_ = next.word[3];
        at_transport_ = !find_tunnels(next) || !may_go_on || !enter_tunnels(next);
        if (!at_transport_) {
            go_to(live_, at_);
        }
        return !at_transport_;
    }

    /// Records the lanes as the frames from `first` on, and adds their payloads to the sums.
    void report(unsigned first, thresholds highest, classification& found, lanes& tcp_bytes, lanes& udp_bytes) const {
        const lanes control = control_;
        const lanes tcp_length = (control & 0xf0U) >> 2U;
        const mask tcp = carrying(6) & at_most(all(20), tcp_length) & at_most(tcp_length, ip_payload_);
        const mask udp = udp_ & ~on_tunnel_port_;
        const lanes payloads = ip_payload_ - pick(tcp, tcp_length, all(8));
        const lanes scopes = pick(ipv6_, zone_ | flow_key::ipv6_bit, zone_);
        const columns before = load_columns(places_, -16);
        const lanes hashes = hash_of(before, scopes);

        store(&found.hashes[first], hashes);
        store(&found.payloads[first], payloads);
        store(&found.seqs[first], pick(tcp, number_in<0, 4>(seqs_), lanes{}));
        store(&found.transport[first], transport_);
        store(&found.scopes[first], scopes);
        store(&found.ip_ids[first], pick(ipv6_, lanes{}, number_in<0, 2>(before.word[0])));
        tcp_bytes += pick(tcp, payloads, lanes{});
        udp_bytes += pick(udp, payloads, lanes{});

        const auto add = [&](frame_mask& to, mask which) { set_lanes(to, first, which); };
        add(found.tcp, tcp);
        add(found.udp, udp);
        add(found.syn, tcp & has(control, packet::tcp_syn << 8U));
        add(found.fin, tcp & has(control, packet::tcp_fin << 8U));
        add(found.rst, tcp & has(control, packet::tcp_rst << 8U));
        add(found.ack, tcp & has(control, packet::tcp_ack << 8U));
        add(found.selected, (tcp | udp) & at_most(hashes, pick(tcp, all(highest.tcp), all(highest.udp))));
    }

    /// ICMP, ESP, ICMPv6 and SCTP.
    void report_others(unsigned first, other_protocols& other) const {
        store(&other.numbers[first], protocol_);
        set_lanes(other.frames, first, carrying(1) | carrying(50) | carrying(58) | carrying(132));
    }

private:
    /// The next read is of sixteen bytes at `offsets`. Lanes whose frames end sooner leave `which`.
    void go_to(mask& which, lanes offsets) {
        const mask within = at_most(offsets + 16, lengths_);
        which &= within;
        locate(places_, frames_, pick(within, offsets, all(idle_offset)));
    }

    void take_link(const columns& front, bool may_go_on) {
        const mask typed_ip = matches(front.word[0], 0xffff, 0x0008) | matches(front.word[0], 0xffff, 0xdd86);
        at_transport_ = !any(live_ & ~(typed_ip | bare_)) || !may_go_on || !pass_tags(front);
        if (at_transport_) {
            read_ip(front);
            go_to(ip_, transport_);
        } else {
            go_to(live_, at_);
        }
    }

    [[nodiscard]] mask carrying(std::uint32_t protocol) const { return ip_ & equal(protocol_, all(protocol)); }

    /// `front` starts at the EtherType. An IP packet that overruns the one around it is left to the decoder.
    void read_ip(const columns& front) {
        const lanes type = front.word[0];
        mask ipv4 = matches(type, 0xffffff, 0x450008);
        ipv6_ = matches(type, 0xf0ffff, 0x60dd86);
        if (any(bare_)) {
            ipv4 |= bare_ & matches(type, 0xff0000, 0x450000);
            ipv6_ |= bare_ & matches(type, 0xf00000, 0x600000);
        }
        // Five header words, no fragment offset and no more fragments.
        ipv4 &= matches(front.word[2], 0xff3f, 0);
        protocol_ = pick(ipv6_, front.word[2] & 0xffU, front.word[2] >> 24U);
        ip_payload_ = pick(ipv6_, number_in<2, 2>(front.word[1]), number_in<0, 2>(front.word[1]) - 20);
        transport_ = at_ + pick(ipv6_, all(2 + 40), all(2 + 20));
        const lanes end = transport_ + ip_payload_;
        ip_ = live_ & (ipv4 | ipv6_) & at_most(ip_payload_ - 8, all(0xffff)) & at_most(end, outer_end_);
        if (any(labelled_)) {
            // Behind labels it may be a pseudowire's frame, if an EtherType could stand where that frame's would.
            const lanes byte = front.word[3] >> 16U & 0xffU;
            const mask doubtful = equal(byte, all(0x08)) | at_most(byte - 0x81, all(0x93 - 0x81));
            ip_ &= ~(labelled_ & doubtful) | equal(end, lengths_);
        }
    }

    /// Puts `id` in the zone as the decoder does. One that outgrows the key is hashed, which is left to the decoder.
    void note(mask which, lanes id, unsigned shift) {
        live_ &= ~which | (matches(zone_, ~0U << (31 - shift), 0) & matches(id, flow_key::ipv6_bit, 0));
        zone_ = pick(which, zone_ << shift ^ id, zone_);
    }
    void note_tunnel(mask which, lanes id) {
        if (rules_->tunnel_in_key) {
            note(which, id, 29);
        }
    }

    /// Steps over the VLAN tags or the MPLS labels in `front`. Returns false if there are none.
    bool pass_tags(const columns& front) {
        const auto is_tag = [](lanes type) { return matches(type, 0xffff, 0x0081) | matches(type, 0xffff, 0xa888); };
        const mask tagged = live_ & ~bare_ & is_tag(front.word[0]);
        const mask stacked = live_ & ~bare_ & matches(front.word[0], 0xffff, 0x4788);
        mask more = tagged;
#pragma GCC unroll 3
        for (int i = 0; i < 3; ++i) {
            if (!any(more)) {
                break;
            }
            if (rules_->vlan_in_key) {
                const lanes id = number_in<2, 2>(front.word[i]) & 0xfffU;
                note(more & has(id, ~0U), id, 12);
            }
            at_ = pick(more, at_ + 4, at_);
            more &= is_tag(front.word[i + 1]);
        }
        more = stacked;
#pragma GCC unroll 3
        for (int i = 0; i < 3; ++i) {
            if (!any(more)) {
                break;
            }
            const mask last = more & has(front.word[i + 1], 1);
            note_tunnel(last, number_in<2, 2>(front.word[i]) << 4U | (front.word[i + 1] & 0xf0U) >> 4U);
            at_ = pick(more, at_ + 4, at_);
            more &= ~last;
        }
        live_ &= ~more;
        bare_ |= stacked;
        labelled_ |= stacked;
        return any(tagged | stacked);
    }

    /// Returns false if no lane can be a tunnel.
    bool find_tunnels(const columns& header) {
        udp_ = carrying(17) & equal(number_in<0, 2>(header.word[1]), ip_payload_);
        on_tunnel_port_ = any(udp_) ? udp_ & has(ports_among(header.word[0], rules_->tunnel_ports), ~0U) : udp_;
        return rules_->tunnels && any(on_tunnel_port_ | carrying(47));
    }

    /// Moves the lanes that hold a tunnel of a common form to its payload. Returns false if there are none.
    bool enter_tunnels(const columns& header) {
        const lanes* const word = header.word;
        const auto sent_to = [&](const auto& list) { return udp_ & has(ports_among(word[0], list), ~0xffffU); };
        const mask vxlan = sent_to(rules_->vxlan_ports) & equal(word[2], all(0x08));
        const mask gtp = sent_to(rules_->gtp_ports) & matches(word[2], 0xfff8, 0xff30);
        const mask gre = carrying(47) & matches(word[0], 0xffff, 0);
        const mask erspan_1 = gre & equal(word[0], all(0xbe880000));
        const mask erspan_2 = carrying(47) & equal(word[0], all(0xbe880010)) & matches(word[2], 0xf0, 0x10);
        mask erspan_3 = carrying(47) & equal(word[0], all(0xeb220010)) & matches(word[2], 0xf0, 0x20);
        const mask short_gtp = gtp & matches(word[2], 0x07, 0);

        // From the transport header to the inner EtherType, or to where it would stand before a bare IP packet.
        lanes step = pick(vxlan | erspan_2, all(16 + 12), pick(erspan_1, all(4 + 12), pick(gre, all(2), all(16 - 2))));
        mask entered = vxlan | short_gtp | gre | erspan_2;
        if (mask longer = erspan_3 | (gtp & ~short_gtp); any(longer)) {
            go_to(longer, transport_ + 16);
            const columns rest = load_columns(places_, 0);
            // An Ethernet frame, and no platform header.
            erspan_3 &= longer & matches(rest.word[0], 0x017c0000, 0);
            // GTP's optional fields, and at most one extension of one word, as in 5G.
            const mask optional = gtp & longer & (matches(word[2], 0x04, 0) | matches(rest.word[0], 0xff000000, 0));
            const mask extended = gtp & longer & ~optional & matches(rest.word[1], 0xff0000ff, 1);
            step = pick(erspan_3, all(20 + 12), pick(optional, all(20 - 2), pick(extended, all(24 - 2), step)));
            entered |= erspan_3 | optional | extended;
            go_to(ip_, transport_);
        }
        const lanes tunnel = pick(gtp, number_in<0, 4>(word[3]), number_in<0, 3>(word[3]));
        note_tunnel(entered & ~gre, pick(udp_, tunnel, number_in<2, 2>(word[2]) & 0x3ffU));
        at_ = pick(entered, transport_ + step, at_);
        outer_end_ = pick(entered, transport_ + ip_payload_, outer_end_);
        bare_ = (bare_ & ~entered) | (gtp & entered);
        labelled_ &= ~entered;
        return any(entered);
    }

    /// `before` is the end of the IP header: both addresses of IPv4, or the destination of IPv6.
    [[nodiscard]] lanes hash_of(const columns& before, lanes scopes) const {
        const flow_hash& hash = rules_->hash;
        lanes src = before.word[2];
        lanes dst = before.word[3];
        lanes terms = hash.term(flow_hash::ports_word, ports_) + hash.term(flow_hash::scope_word, scopes);
        if (any(ipv6_)) {
            const columns source = load_columns(places_, -32);
            lanes rest{};
#pragma GCC unroll 3
            for (int i = 1; i < 4; ++i) {
                rest += hash.term(flow_hash::src_word + i, source.word[i]) +
                        hash.term(flow_hash::dst_word + i, before.word[i]);
            }
            terms = pick(ipv6_, terms + rest, terms);
            src = pick(ipv6_, source.word[0], src);
            dst = pick(ipv6_, before.word[0], dst);
        }
        return flow_hash::finish(terms + hash.term(flow_hash::src_word, src) + hash.term(flow_hash::dst_word, dst));
    }

    // start() sets what it must. To clear the rest as well would take as long as a step.
    const std::uint8_t* places_[lane_count];  ///< Where each lane reads.
    const std::uint8_t* stand_ins_[lane_count];
    lanes lengths_;
    lanes at_;         ///< The EtherType.
    lanes outer_end_;  ///< Where the packet of the innermost tunnel says that it ends.
    lanes zone_;
    lanes protocol_;
    lanes ip_payload_;
    lanes transport_;
    lanes ports_;
    lanes seqs_;
    lanes control_;  ///< From TCP's data offset.
    mask live_;      ///< Not yet left to the decoder.
    mask bare_;      ///< There is no EtherType, but an IP header may follow two bytes on.
    mask labelled_;  ///< That is behind MPLS labels.
    mask ip_;        ///< An ordinary IP header follows `at_`.
    mask ipv6_;
    mask udp_;
    mask on_tunnel_port_;
    const vector_rules* rules_;
    frame_pointers frames_;
    bool at_transport_;
};

}  // namespace

// Each step waits for the one before, so the groups take turns, and the processor overlaps them.
[[gnu::flatten]] void VECTOR_CLASSIFIER(const packet::burst& frames, frame_mask wanted, const vector_rules& rules,
                                        thresholds highest, classification& found, other_protocols& other) {
    lane_walk walks[packet::burst::capacity / lane_count];
    const unsigned groups = (static_cast<unsigned>(std::bit_width(wanted)) + lane_count - 1) / lane_count;
    for (unsigned g = 0; g < groups; ++g) {
        walks[g].start(rules, frames, g * lane_count, wanted);
    }
    std::uint64_t walking = first_frames(groups);
    for (int step = 0; walking != 0; ++step) {
        for_each_frame(walking, [&](std::size_t g) {
            if (!walks[g].step(step < most_steps)) {
                walking &= ~only_frame(g);
            }
        });
    }
    lanes tcp_bytes{};
    lanes udp_bytes{};
    for (unsigned g = 0; g < groups; ++g) {
        walks[g].report(g * lane_count, highest, found, tcp_bytes, udp_bytes);
    }
    for (unsigned g = 0; g < groups && wanted != (found.tcp | found.udp); ++g) {
        walks[g].report_others(g * lane_count, other);
    }
    found.tcp_bytes += sum_of(tcp_bytes);
    found.udp_bytes += sum_of(udp_bytes);
}

}  // namespace flowcensus::sampling
