#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <algorithm>
#include <cstdlib>

#include "probe/sampling/classifier.hpp"
#include "probe/sampling/copies/mirror_check.hpp"
#include "unit/probe/packet/build.hpp"

namespace flowcensus::sampling {
namespace {

using namespace packet::build;
using namespace std::chrono_literals;

struct arrival {
    microtime time;
    bytes frame;
};

struct checked {
    std::size_t kept = 0;
    bins::counters totals;
};

checked check_copies(std::vector<arrival> arrivals, std::optional<std::chrono::microseconds> window,
                     std::size_t burst_size = 64) {
    std::ranges::stable_sort(arrivals, {}, &arrival::time);
    classifier sorter(flow_hash(1), {});
    mirror_check check({}, window);
    checked result;
    for (std::size_t first = 0; first < arrivals.size(); first += burst_size) {
        packet::burst frames;
        for (std::size_t i = first; i < std::min(arrivals.size(), first + burst_size); ++i) {
            frames.append(arrivals[i].frame, arrivals[i].time, 0);
        }
        const classification& found = sorter.classify(frames, first_frames(frames.size), {});
        result.kept += frames_in(check.originals(frames, found, found.tcp | found.udp, result.totals));
    }
    return result;
}

/// An IPv4 packet with this id, or an IPv6 packet if it is 0.
typed sent(std::uint8_t protocol, const bytes& body, std::size_t id) {
    return id != 0 ? with_field(ipv4(protocol, body), 4, id) : ipv6(protocol, body);
}

/// Frames 10 µs apart.
std::size_t kept_of(const std::vector<bytes>& frames) {
    std::vector<arrival> arrivals;
    arrivals.reserve(frames.size());
    for (const bytes& frame : frames) {
        arrivals.push_back({static_cast<microtime>(10 * arrivals.size()), frame});
    }
    return check_copies(arrivals, 2ms).kept;
}

/// A SYN and then data, repeated acknowledgements and resets, each copied in the same ways.
TEST(duplicate_filter, leaves_what_was_sent_however_it_was_copied) {
    ::setenv("RC_PARAMS", "seed=1 max_success=100", 0);
    EXPECT_TRUE(rc::check([] {
        const bool numbered = *rc::gen::arbitrary<bool>();
        const auto ways = *rc::gen::resize(8, rc::gen::arbitrary<std::vector<std::uint8_t>>());
        const auto kinds = *rc::gen::resize(30, rc::gen::arbitrary<std::vector<std::uint8_t>>());
        std::vector<arrival> arrivals;
        for (std::size_t i = 0; i <= kinds.size(); ++i) {
            const bytes body = i == 0                  ? tcp(0, 1)
                               : kinds[i - 1] % 2 == 0 ? tcp(i, 0, 0x10)
                                                       : tcp(0, 0, kinds[i - 1] % 4 == 1 ? 0x10 : 0x14);
            const typed p = sent(6, body, numbered ? i + 1 : 0);
            const microtime time = i == 0 ? 0 : 500 + 7 * static_cast<microtime>(i);
            arrivals.push_back({time, ethernet(p)});
            for (const std::uint8_t way : ways) {
                const std::size_t header = p.body.size() - body.size();
                const std::array forms{
                    ethernet(p),
                    ethernet(p, 4),
                    ethernet(vlan(p)),
                    ethernet(with_field(p, numbered ? 8 : 6, numbered ? 0x3f06 : 0x063f)),
                    ethernet(with_field(p, header + 16, 0)),
                    ethernet(i == 0 ? with_field(p, header + 22, 1400) : p),
                    ethernet(gre(0x1000, 0x88be, be32(i) + be32(1U << 28U) + zeros(4) + ethernet(p)))};
                arrivals.push_back({time + 1 + way, forms[way % forms.size()]});
            }
        }
        RC_ASSERT(check_copies(arrivals, 2ms).kept == kinds.size() + 1);
    }));
}

TEST(duplicate_filter, a_packet_that_comes_after_the_window_is_no_copy) {
    const bytes frame = ethernet(sent(6, tcp(5, 0, 0x10), 9));
    EXPECT_EQ(check_copies({{0, frame}, {100, frame}, {101, frame}}, 100us).kept, 2U);
}

TEST(duplicate_filter, windows_and_options_tell_acknowledgements_apart) {
    const typed ack = sent(6, tcp(0, 3, 0x10), 0);
    EXPECT_EQ(
        kept_of({ethernet(ack), ethernet(with_field(ack, 54, 100)), ethernet(with_field(ack, 70, 1)), ethernet(ack)}),
        3U);
}

TEST(duplicate_filter, payloads_and_paths_tell_datagrams_apart) {
    const typed datagram = sent(17, udp(443, zeros(100)), 0);
    const bytes same = ethernet(datagram);
    EXPECT_EQ(
        kept_of({same, ethernet(with_field(datagram, 70, 1)), ethernet(with_field(datagram, 146, 1)), same, same}), 3U);
    EXPECT_EQ(kept_of({same, ethernet(datagram, 4), same, ethernet(datagram, 4)}), 2U);
}

TEST(copy_watch, counts_udp_copies_but_not_a_steady_stream) {
    std::vector<arrival> steady;
    std::vector<arrival> doubled;
    for (microtime i = 1; i <= 20; ++i) {
        steady.push_back({1000 * i, ethernet(sent(17, udp(5004, zeros(20)), 1))});
        doubled.insert(doubled.end(), 2, {1000 * i, ethernet(sent(17, udp(5004, zeros(20)), i))});
    }
    EXPECT_EQ(check_copies(steady, {}).totals.mirror_copies, 0U);
    EXPECT_EQ(check_copies(doubled, {}).totals.mirror_copies, 19U);
}

TEST(copy_watch, checks_a_shrinking_share_of_flows_whatever_the_bursts) {
    const bytes first = ethernet(sent(6, tcp(), 1));
    std::vector<arrival> arrivals;
    for (microtime i = 0; i < 8000; ++i) {
        bytes frame = first;
        std::ranges::copy(be16(i), &frame[34]);
        arrivals.insert(arrivals.end(), {{i, frame}, {i + 3, frame}});
    }
    const bins::counters totals = check_copies(arrivals, {}).totals;
    EXPECT_LT(totals.mirror_checked, 3 * 4096U);
    EXPECT_NEAR(static_cast<double>(totals.mirror_copies) / static_cast<double>(totals.mirror_checked), 0.5, 0.01);
    EXPECT_EQ(check_copies(arrivals, {}, 7).totals.mirror_checked, totals.mirror_checked);
}

}  // namespace
}  // namespace flowcensus::sampling
