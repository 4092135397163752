#include "probe/host/interface_checks.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <map>

#include "probe/host/doctor.hpp"

namespace flowcensus::host {
namespace {

/// A VLAN on a bond of two cards, beside a card that has nothing to do with it.
class stacked_interfaces : public testing::Test {
protected:
    [[nodiscard]] std::string report() {
        const network_info network{interfaces, [this](const std::string& name) { return offloads[name]; }};
        return render_findings(check_interface(network, {.interface = "bond0.7"}));
    }

    std::vector<interface_state> interfaces{
        {.name = "eth0", .index = 1, .mtu = 1500},
        {.name = "eth1", .index = 2, .mtu = 1500, .max_mtu = 4000, .master = 4},
        {.name = "eth2", .index = 3, .mtu = 1500, .master = 4},
        {.name = "bond0", .index = 4, .mtu = 1500},
        {.name = "bond0.7", .index = 5, .up = true, .running = true, .mtu = 1500, .parent = 4},
    };
    std::map<std::string, merging_offloads> offloads{{"eth0", {.receiving = {"gro"}}}};
};

TEST_F(stacked_interfaces, offloads_count_on_every_device_below_and_on_no_other) {
    EXPECT_THAT(report(), testing::Not(testing::HasSubstr("$ ")));
    offloads["eth2"].receiving = {"rx-gro-hw"};
    EXPECT_THAT(report(), testing::HasSubstr("eth2 (below bond0.7) merges"));
    EXPECT_THAT(report(), testing::HasSubstr("ethtool -K eth2 rx-gro-hw off"));
    EXPECT_THAT(report(), testing::Not(testing::HasSubstr("No problem found")));
}

TEST_F(stacked_interfaces, length_errors_call_for_the_highest_mtu_that_the_card_takes) {
    interfaces[1].losses.errors = 900;
    EXPECT_THAT(report(), testing::HasSubstr("dropped 900 frames"));
    EXPECT_THAT(report(), testing::HasSubstr("ip link set dev eth1 mtu 4000"));
}

}  // namespace
}  // namespace flowcensus::host
