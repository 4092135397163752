#include "bins/storage/spool.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <future>
#include <thread>

#include "bins/storage/bin_writer.hpp"
#include "unit/bins/stored_bins.hpp"

namespace flowcensus::bins::stored_bins {
namespace {

using namespace std::chrono_literals;

std::shared_ptr<const bin> shared_bin(std::uint64_t sequence, std::size_t flows = 1) {
    return std::make_shared<const bin>(made_bin(sequence, flows));
}

bool comes_true(const std::function<bool()>& condition) {
    const auto deadline = std::chrono::steady_clock::now() + 60s;
    while (!condition() && std::chrono::steady_clock::now() < deadline) {
        std::this_thread::sleep_for(1ms);
    }
    return condition();
}

/// Every write waits until the test lets the disk go.
struct stalled_disk {
    std::promise<void> release;
    std::shared_future<void> released = release.get_future().share();
    std::atomic<bool> busy = false;
    std::vector<std::uint64_t> written;
};

spool::store_function store_on(const std::shared_ptr<stalled_disk>& disk) {
    return [disk](const bin& whole) {
        disk->busy = true;
        disk->released.wait();
        disk->written.push_back(whole.summary.header.sequence);
    };
}

TEST(spool, bins_wait_out_a_full_disk) {
    const tests::scratch_directory scratch;
    spool bins({scratch.path()}, "edge");
    spool_figures while_full;
    {
        const full_disk full(1U << 20U);
        bins.submit(shared_bin(0, 30'000));
        bins.submit(shared_bin(1));
        comes_true([&] { return bins.figures().failures >= 2; });
        while_full = bins.figures();
    }
    EXPECT_EQ(while_full.waiting, 2U);
    EXPECT_GT(while_full.oldest_wait, 0s);
    EXPECT_FALSE(while_full.last_write);

    EXPECT_TRUE(bins.finish(60s));
    const spool_figures after = bins.figures();
    EXPECT_EQ(std::tuple(after.written, after.lost, after.waiting, after.waiting_bytes), std::tuple(2U, 0U, 0U, 0U));
    EXPECT_TRUE(after.last_write);
    EXPECT_EQ(names_in(scratch.path()).size(), 4U);
}

TEST(spool, makes_a_vanished_directory_again_and_applies_retention) {
    const tests::scratch_directory scratch;
    spool bins({.directory = scratch.path() / "gone", .keep_bytes = 1}, "edge");
    bins.submit(shared_bin(0));
    bins.submit(shared_bin(1));
    EXPECT_TRUE(bins.finish(60s));
    EXPECT_EQ(bins.figures().failures, 1U);
    EXPECT_THAT(names_in(scratch.path() / "gone"),
                testing::ElementsAre(testing::EndsWith("1.bin.json"), testing::EndsWith("1.flows.csv")));
}

TEST(spool, a_slow_disk_costs_the_oldest_waiting_bins_and_never_blocks) {
    const auto disk = std::make_shared<stalled_disk>();
    const std::uint64_t limit = 3500 * sizeof(flow_record);
    spool bins(store_on(disk), limit, 1ms);
    bins.submit(shared_bin(0, 1024));
    ASSERT_TRUE(comes_true([&] { return disk->busy.load(); }));
    for (std::uint64_t sequence = 1; sequence < 10; ++sequence) {
        bins.submit(shared_bin(sequence, 1024));
        EXPECT_LE(bins.figures().waiting_bytes, limit);
    }
    disk->release.set_value();
    EXPECT_FALSE(bins.finish(60s));
    EXPECT_THAT(disk->written, testing::ElementsAre(0, 8, 9));
    EXPECT_EQ(bins.figures().lost, 7U);
}

TEST(spool, a_hung_disk_cannot_keep_the_run_from_ending) {
    const auto disk = std::make_shared<stalled_disk>();
    {
        spool bins(store_on(disk), 1U << 20U, 1ms);
        bins.submit(shared_bin(0));
        ASSERT_TRUE(comes_true([&] { return disk->busy.load(); }));
        bins.submit(shared_bin(1));
        EXPECT_FALSE(bins.finish(10ms));
        bins.submit(shared_bin(2));
        EXPECT_EQ(bins.figures().lost, 3U);
    }
    disk->release.set_value();
    EXPECT_TRUE(comes_true([&] { return disk.use_count() == 1; }));
}

TEST(spool, a_name_that_is_taken_does_not_hold_up_later_bins) {
    const tests::scratch_directory scratch;
    write_bin({scratch.path()}, made_bin(0));
    spool bins({scratch.path()}, "edge");
    bins.submit(shared_bin(0));
    bins.submit(shared_bin(1));
    EXPECT_FALSE(bins.finish(60s));
    EXPECT_EQ(std::tuple(bins.figures().written, bins.figures().lost), std::tuple(1U, 1U));
}

}  // namespace
}  // namespace flowcensus::bins::stored_bins
