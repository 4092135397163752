#include "probe/runtime/status_line.hpp"

#include <gtest/gtest.h>

namespace flowcensus::runtime {
namespace {

using namespace std::chrono_literals;

TEST(first_bin_due, is_when_it_has_been_followed_or_the_run_ends) {
    const std::chrono::system_clock::time_point start(6010s);
    run_request request;
    EXPECT_EQ(first_bin_due(request, start), 6300);
    request.settings.bins.seconds = 0s;
    EXPECT_EQ(first_bin_due(request, start), std::nullopt);
    request.duration = 30s;
    EXPECT_EQ(first_bin_due(request, start), 6040);
    request.settings.input.pcap = {"link.pcap"};
    EXPECT_EQ(first_bin_due(request, start), std::nullopt);
}

TEST(status_line, gives_rates_since_the_earlier_state_and_totals_since_the_start) {
    const run_state before{.totals = {.packets = 1000, .syn = 10}};
    run_state now{.totals = {.packets = 4000, .syn = 30, .dropped_ring = 2, .dropped_nic = 5},
                  .table_flows = 9,
                  .time = before.time + 2s};
    now.totals.udp = 1000;
    EXPECT_EQ(status_line({}, before, now, 6300),
              "4,000 packets, 1.50 kpps, 7 dropped, first bin at 01:45:00 UTC, 9 open flows, 10 SYN/s, 25% UDP (not "
              "measured)");
}

}  // namespace
}  // namespace flowcensus::runtime
