#include "probe/runtime/placement.hpp"

#include <gtest/gtest.h>

namespace flowcensus::runtime {
namespace {

TEST(placement, exporter_shares_first_and_receivers_last) {
    using places = std::vector<unsigned>;
    EXPECT_EQ(spread(1, 1, {4}), (places{4, 4, 4}));
    EXPECT_EQ(spread(1, 1, {4, 5}), (places{4, 5, 5}));
    EXPECT_EQ(spread(2, 1, {4, 5}), (places{4, 4, 5, 5}));
    EXPECT_EQ(spread(2, 2, {1, 2, 3, 4}), (places{1, 2, 3, 4, 4}));
    EXPECT_EQ(spread(2, 1, {1, 2, 3, 4, 5}), (places{1, 2, 3, 4}));
}

}  // namespace
}  // namespace flowcensus::runtime
