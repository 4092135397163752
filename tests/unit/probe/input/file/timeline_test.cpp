#include "probe/input/file/timeline.hpp"

#include <gtest/gtest.h>

#include <numeric>
#include <random>
#include <thread>

namespace flowcensus::input {
namespace {

/// In seconds.
using times = std::vector<std::int64_t>;

constexpr std::int64_t today = 1'700'000'000;
constexpr std::int64_t far_future = 4'000'000'000;
constexpr std::int64_t day = 86'400;

/// Frames that hold their own number, in one buffer that each burst overwrites. The link changes now and then.
class scripted_source final : public source {
public:
    scripted_source(times script, std::size_t burst_size, bool ends)
        : script_(std::move(script)), burst_size_(burst_size), ends_(ends) {}

    static packet::link_type link_of(std::size_t number) { return packet::link_type(number / 100 % 2); }

    bool receive(packet::burst& frames) override {
        frames.link = link_of(next_);
        for (frames.size = 0; frames.size < burst_size_ && next_ < script_.size() && link_of(next_) == frames.link;) {
            bytes_[frames.size] = static_cast<std::uint8_t>(next_);
            frames.data[frames.size] = &bytes_[frames.size];
            frames.length[frames.size] = 1;
            frames.time[frames.size++] = script_[next_++] * micros_per_second;
        }
        return frames.size != 0 || !ends_;
    }

private:
    times script_;
    std::size_t burst_size_;
    bool ends_;
    std::size_t next_ = 0;
    std::array<std::uint8_t, packet::burst::capacity> bytes_{};
};

/// The mended times. It checks that the packets and their count of wild ones are right, at any size of burst.
times mended(const times& script) {
    times first_result;
    for (const std::size_t burst_size : {1, 2, 7, 64}) {
        const auto steady =
            with_steady_time(std::make_unique<scripted_source>(script, burst_size, true), std::chrono::hours(1));
        times result;
        std::uint64_t changed = 0;
        for (packet::burst frames; steady->receive(frames);) {
            for (std::size_t i = 0; i < frames.size; ++i) {
                EXPECT_EQ(frames.frame(i)[0], result.size() % 256);
                EXPECT_EQ(frames.link, scripted_source::link_of(result.size()));
                result.push_back(frames.time[i] / micros_per_second);
                changed += result.back() != script.at(result.size() - 1) ? 1 : 0;
            }
            EXPECT_EQ(steady->faults().wild_timestamps, changed);
        }
        EXPECT_EQ(result.size(), script.size());
        first_result = first_result.empty() ? result : first_result;
        EXPECT_EQ(result, first_result) << "in bursts of " << burst_size;
    }
    return first_result;
}

times run_of(std::size_t count, std::int64_t from, std::int64_t step = 1) {
    times run;
    for (; run.size() < count; from += step) {
        run.push_back(from);
    }
    return run;
}

times joined(times front, const times& back) {
    front.insert(front.end(), back.begin(), back.end());
    return front;
}

TEST(timeline, a_wild_time_anywhere_but_last_takes_its_neighbours) {
    for (const std::int64_t odd : {std::int64_t{0}, far_future}) {
        for (const std::size_t place : {0, 1, 2, 3, 63, 64, 99, 100, 147, 148}) {
            times script = run_of(150, today);
            times expected = script;
            script[place] = odd;
            expected[place] = expected[place == 0 ? 1 : place - 1];
            EXPECT_EQ(mended(script), expected) << odd << " at " << place;
        }
    }
}

TEST(timeline, a_run_of_different_wild_times_is_mended) {
    const times script = joined(joined(run_of(10, today), run_of(40, far_future, -day)), run_of(99, today + 10));
    EXPECT_EQ(mended(script), joined(joined(run_of(10, today), times(40, today + 9)), run_of(99, today + 10)));
}

TEST(timeline, real_jumps_and_gaps_pass_unchanged) {
    for (const times& script : {
             times{},
             times{today},
             times{today, today + 400 * day},
             run_of(200, today, 7200),
             run_of(200, today, 3000),
             run_of(20, 0, 400 * day),
             joined({today}, run_of(99, today + 30 * day)),
             joined(run_of(70, today), run_of(70, today + day)),
             joined(run_of(70, today), run_of(3, today - day)),
             joined(run_of(5, today), run_of(200, today - day)),
             joined(run_of(70, today), run_of(70, today - 3000)),
         }) {
        EXPECT_EQ(mended(script), script);
    }
}

TEST(timeline, a_wild_time_in_a_sparse_capture_is_mended) {
    EXPECT_EQ(
        mended({today, today + day, far_future, today + 2 * day, 0, today + 3 * day, today + 4 * day}),
        (times{today, today + day, today + day, today + 2 * day, today + 2 * day, today + 3 * day, today + 4 * day}));
}

TEST(timeline, one_straggler_does_not_undo_a_real_jump) {
    const times before = joined(run_of(10, today), run_of(5, today + day));
    const times after = run_of(60, today + day + 5);
    EXPECT_EQ(mended(joined(joined(before, {today}), after)), joined(joined(before, {before.back()}), after));
}

TEST(timeline, any_times_give_the_same_result_in_any_bursts) {
    std::mt19937_64 random(1);
    for (int round = 0; round < 100; ++round) {
        times script;
        for (std::int64_t now = today; script.size() < 200;) {
            now += random() % 40 == 0 ? static_cast<std::int64_t>(random() % 20'000) - 10'000 : 1;
            script.push_back(random() % 30 == 0 ? static_cast<std::int64_t>(random() % far_future) : now);
        }
        EXPECT_EQ(mended(script).size(), script.size());
    }
}

TEST(timeline, a_silent_stream_gives_up_what_it_holds) {
    const times script{today, today + 1, today + 2, today + day, today + 2 * day};
    const auto steady = with_steady_time(std::make_unique<scripted_source>(script, 1, false), std::chrono::hours(1));
    std::size_t delivered = 0;
    packet::burst frames;
    for (int polls = 0; polls < 500 && delivered < script.size(); ++polls) {
        ASSERT_TRUE(steady->receive(frames));
        delivered += frames.size;
        std::this_thread::sleep_for(std::chrono::milliseconds(10));
    }
    EXPECT_EQ(delivered, script.size());
    EXPECT_EQ(steady->faults().wild_timestamps, 0U);
}

}  // namespace
}  // namespace flowcensus::input
