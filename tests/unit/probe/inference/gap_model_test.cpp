#include "probe/inference/gap_model.hpp"

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <random>

#include "base/text/usage_error.hpp"
#include "probe/inference/inferrer.hpp"
#include "probe/inference/model_file.hpp"

namespace flowcensus::inference {
namespace {

TEST(gap_model, vector_scores_equal_plain_ones_even_at_the_largest_weights) {
    auto extreme = std::make_unique<gap_model>();
    for (gap_model::row& row : extreme->rows) {
        row.fill(gap_model::row_limit);
    }
    for (auto& pairs : extreme->outputs) {
        pairs.fill({gap_model::output_limit, gap_model::output_limit});
    }
    std::mt19937 random(1);
    evidence seen{};
    for (int repeat = 0; repeat < 100; ++repeat) {
        for (std::uint16_t& row : seen.rows) {
            row = static_cast<std::uint16_t>(random() % feature_rows);
        }
        EXPECT_EQ(load_model("")->scores(seen), load_model("")->plain_scores(seen));
    }
    EXPECT_EQ(extreme->scores(seen), extreme->plain_scores(seen));
    EXPECT_GT(extreme->scores(seen)[0], 0);
}

TEST(gap_model, with_equal_scores_gaps_follow_the_geometric_prior) {
    constexpr int draws = 20'000;
    constexpr double p_p = 0.3;
    const gap_prior prior(p_p);
    evidence seen{.ceiling = 1000};
    for (std::size_t k = 0; k < candidate_count; ++k) {
        seen.first[k] = static_cast<float>(k + 1);
        seen.width[k] = 1;
    }
    const candidate_values chances = weigh({}, seen, prior);
    std::mt19937_64 noise(2);
    std::map<std::uint32_t, double> shares;
    for (int i = 0; i < draws; ++i) {
        shares[draw_gap(chances, seen, prior, noise())] += 1.0 / draws;
    }
    for (std::uint32_t gap = 1; gap < 10; ++gap) {
        const double expected = p_p * std::pow(1 - p_p, gap - 1);
        EXPECT_NEAR(shares[gap], expected, 4 * std::sqrt(expected / draws)) << gap;
    }
}

void expect_refusal(const std::string& bytes, const char* cause) {
    const auto model = std::make_unique<gap_model>();
    EXPECT_THAT([&] { decode_model(bytes, "link.model", *model); },
                testing::ThrowsMessage<text::usage_error>(
                    testing::AllOf(testing::StartsWith("link.model: "), testing::HasSubstr(cause))));
}

TEST(model_file, a_model_reads_back_as_it_was_written) {
    const auto model = std::make_unique<gap_model>();
    decode_model(encode_model(*load_model("")), "link.model", *model);
    EXPECT_TRUE(model->rows == load_model("")->rows && model->outputs == load_model("")->outputs);
}

TEST(model_file, damage_is_named) {
    const std::string whole = encode_model(*load_model(""));
    const auto changed = [&](std::size_t offset) {
        std::string bytes = whole;
        bytes[offset] ^= 2;
        return bytes;
    };
    expect_refusal("", "empty");
    expect_refusal("name: edge\n", "not a flowcensus model");
    expect_refusal(whole.substr(0, 19), "cut short");
    expect_refusal(whole.substr(0, whole.size() - 1), "cut short");
    expect_refusal(whole + "\n", "too long");
    expect_refusal(changed(17), "has format 3");
    expect_refusal(changed(5000), "checksum");
    const auto wild = std::make_unique<gap_model>();
    wild->rows[7][3] = -32768;
    expect_refusal(encode_model(*wild), "out of range");
    EXPECT_THROW(load_model("tests/no-such.model"), text::usage_error);
    EXPECT_THROW(load_model("tests"), text::usage_error);
}

}  // namespace
}  // namespace flowcensus::inference
