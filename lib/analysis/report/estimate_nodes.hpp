#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>
#include <vector>

#include "analysis/query/answer.hpp"

/// The parts of an estimate's JSON.
namespace flowcensus::report {

/// Writes NaN, which stands for a figure that cannot be estimated, as null.
using estimate_node = nlohmann::ordered_json;

/// As `key` and `key`_stderr.
void put_measured(estimate_node& out, const std::string& key, analysis::measured figure);
/// The end of a row: a whole number, except in seconds.
estimate_node row_end_json(std::uint64_t end, analysis::size_unit unit);
/// Coverage, flows, mean and quantiles.
void put_headline(estimate_node& out, const analysis::size_estimate& estimate);
void put_rows(estimate_node& out, const analysis::size_estimate& estimate,
              const std::optional<analysis::distribution>& truth);
void put_load(estimate_node& out, const analysis::flow_load& load);
/// The headline, the connections and the load.
void put_survey(estimate_node& out, const analysis::survey& found);
estimate_node input_json(const analysis::survey& found);
estimate_node period_json(const analysis::period& period);

/// What --filter, --by and --against add.
void put_query(estimate_node& out, const analysis::answer& found);

}  // namespace flowcensus::report
