#include "analysis/distribution/distribution.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "analysis/distribution/histogram_file.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::analysis {
namespace {

auto shares_near(const std::vector<double>& expected) {
    return testing::Pointwise(testing::DoubleNear(1e-12), expected);
}

auto refuses_saying(const std::string& words) {
    return testing::ThrowsMessage<text::usage_error>(testing::HasSubstr(words));
}

distribution of_spec(std::string_view spec) {
    return parse_distribution(spec, "--distribution");
}

TEST(distribution, named_forms_have_their_shares) {
    EXPECT_THAT(of_spec("pareto:1,3").theta(4), shares_near({6.0 / 9, 2.0 / 9, 1.0 / 9, 0}));
    EXPECT_THAT(of_spec("geometric:4").theta(2), shares_near({0.25, 0.1875}));
    EXPECT_THAT(of_spec("geometric:1").theta(2), shares_near({1, 0}));
    EXPECT_THAT(of_spec("fixed:2").theta(3), shares_near({0, 1, 0}));
    EXPECT_THAT(of_spec("uniform:2,3").theta(3), shares_near({0, 0.5, 0.5}));
    EXPECT_NEAR(of_spec("geometric:50000").mean(), 50'000, 0.1);
    EXPECT_NEAR(of_spec("exponential:mean=16.039,50").mean(), 16.039, 1e-9);
    EXPECT_NEAR(of_spec("pareto:1.2,1e9").ccdf(123'456) / std::pow(123'456, -1.2), 1, 1e-4);
    EXPECT_EQ(of_spec("pareto:1.2").largest(), 1'000'000U);
}

TEST(distribution, obvious_spellings_mean_the_same) {
    for (const char* spec : {"Pareto:1.5:100", "pareto(1.5, 100)", "pareto:max=100,alpha=1.5", " pareto: 1,5; 1e2 "}) {
        EXPECT_THAT(of_spec(spec).theta(101), shares_near(of_spec("pareto:1.5,100").theta(101))) << spec;
    }
    for (const char* spec : {"0.5,0.3,0.2", "list:5,3,2", "[0.5, 0.3, 0.2]", "0,5;0,3;0,2", "50% 30% 1/5"}) {
        EXPECT_THAT(of_spec(spec).theta(3), shares_near({0.5, 0.3, 0.2})) << spec;
    }
    EXPECT_EQ(of_spec("truncated-exponential:0.1,9").theta(9), of_spec("exp:rate=0.1,max=9").theta(9));
}

TEST(distribution, a_bad_spec_gets_its_cause) {
    for (const auto& [spec, words] : {std::pair{"pareto", "alpha is missing"},
                                      {"pareto:0", "alpha must be above"},
                                      {"pareto:1,2,3", "\"3\" is not expected"},
                                      {"geometric:0.1", "1 or more"},
                                      {"exponential:20,50", "rate= or mean="},
                                      {"exponential:mean=40,50", "at most (max + 1) / 2"},
                                      {"uniform:5,4", "max"},
                                      {"list:0,0", "has no flows"},
                                      {"list:1,-1", "size 2"},
                                      {"1,,2", "size 2"},
                                      {"absent.csv", "neither a file nor a known distribution"},
                                      {"", "neither a file"}}) {
        EXPECT_THAT([typed = spec] { of_spec(typed); }, refuses_saying(words)) << spec;
    }
}

TEST(distribution, draws_follow_the_shares) {
    const distribution flows({{1, 1, 4}, {2, 2, 0}, {3, 6, 4}, {9, 9, 2}}, "ranges");
    constexpr int draws = 100'000;
    std::mt19937_64 random(1);
    std::vector<double> counts(9);
    for (int i = 0; i < draws; ++i) {
        counts.at(flows.draw(random()) - 1) += 1;
    }
    const std::vector<double> theta = flows.theta(9);
    for (std::size_t k = 0; k < 9; ++k) {
        EXPECT_NEAR(counts[k], draws * theta[k], 4 * std::sqrt(draws * theta[k])) << "size " << k + 1;
    }
    EXPECT_EQ(flows.draw(0), 1U);
    EXPECT_EQ(flows.draw(UINT64_MAX), 9U);
    EXPECT_NEAR(flows.ccdf(5), 0.4, 1e-12);
    EXPECT_NEAR(flows.mean(), 4, 1e-12);
}

TEST(histogram_file, tables_as_people_save_them_read_alike) {
    for (const char* content : {
             "size,flows\n1,50\n2,25\n3,25\n",
             "bin_lo,bin_hi,flows_sum,packets_sum\n1,2,50,50\n2,4,50,125",
             "Flows by size;;\n;;\nSize; Flows;\n\n3;0,25;\n1;0,5;\n# note\n2;0,25;\n",
             "sep=,\n\"FLOWS\",\"Size\"\n\"2\",\"1\"\n1,2\n1,3\n0,0\n",
             "# size flows\n#4 9\n#NOTE: made up\n1   2\n2   1\n3   1\n",
             "Bin Lo\tBin Hi\tFlows\n1\t2\t1e3\n2\t4\t1000\n",
             "Link 7\n1;0,50\n2;0,25\n3;0,25\n",
             "| size | share |\n|---|---|\n| 1 | 50% |\n| 2 | 1/4 |\n| 3 | .25 |\n",
         }) {
        EXPECT_THAT(parse_histogram(content, "h.csv").theta(4), shares_near({0.5, 0.25, 0.25, 0})) << content;
    }
}

TEST(histogram_file, an_estimate_keeps_its_mean_whatever_its_ranges_and_negative_shares) {
    const std::string header = "size,theta,theta_stderr,to\n";
    EXPECT_DOUBLE_EQ(parse_histogram(header + "1,0.5,0,1\n4,0.5,0,7\n", "").mean(), 0.5 + 0.5 * 5.5);
    const distribution noisy = parse_histogram(header + "1,0.6,0,1\n2,-0.1,0,2\n3,0.3,0,3\n4,0.2,0,7\n", "");
    EXPECT_NEAR(noisy.mean(), 0.6 - 0.2 + 0.9 + 1.1, 1e-12);
    EXPECT_THAT(noisy.theta(3), testing::Pointwise(testing::DoubleNear(1e-12), {0.55, 0.0, 0.25}));
    EXPECT_THAT([&] { parse_histogram(header + "1,0.5,0,1\n2,0.5,0,4294967295\n", ""); }, refuses_saying("from 2 on"));
}

TEST(histogram_file, a_doubtful_table_is_refused_at_its_line) {
    for (const auto& [content, words] : {
             std::pair<std::string, const char*>{"", "h.csv: no columns of sizes and flows"},
             {"size,flows\n1,0\n", "has no flows"},
             {"size,flows\n1,5\n2,-1\n", "h.csv:3: flows is \"-1\""},
             {"size,flows\n1,5\n2,nan\n", "h.csv:3: flows"},
             {"size,flows\n0,5\n", "h.csv:2: size"},
             {"size,flows\n1e12,5\n", "h.csv:2: size"},
             {"size,flows\n1,5\nTotal,5\n", "h.csv:3: size"},
             {"size,flows\n1,5\n1,6\n", "h.csv:3: size 1 is also on line 2"},
             {"size,flows\n1,0,5\n", "h.csv:2: \"1,0,5\" has 3 cell(s) and the table 2"},
             {"size,flows\n#N/A,5\n2,5\n", "h.csv:2: size is \"#N/A\""},
             {"size;flows\n1;1.234\n", "thousands or a fraction"},
             {"size,ccdf\n1,1\n2,0.5\n", "h.csv:1: \"size,ccdf\" does not name the columns"},
             {"1,2,50\n", "3 columns and no header"},
             {"bin_lo,bin_hi,flows_sum\n1,1,5\n", "h.csv:2: bin_hi, which is exclusive"},
             {std::string(5000, 'x'), "over 4096 bytes"},
         }) {
        EXPECT_THAT([table = content] { parse_histogram(table, "h.csv"); }, refuses_saying(words)) << content;
    }
}

}  // namespace
}  // namespace flowcensus::analysis
