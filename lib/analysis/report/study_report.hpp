#pragma once

#include <string>

#include "analysis/report/study_document.hpp"
#include "analysis/theory/bound_study.hpp"
#include "analysis/theory/forecast.hpp"

namespace flowcensus::report {

/// The settings of `run` for a method, such as "sampling.p_f=0.01 and sampling.p_p=1".
std::string settings_in_words(bins::method id, const bins::rates& rates);

/// One sentence on which settings to take.
std::string bound_advice(const analysis::bound_study& study);

std::string bound_text(const analysis::bound_study& study);

std::string time_in_words(double seconds);
std::string forecast_text(const analysis::forecast& forecast);

/// A configuration for `flowcensus run` that carries out the plan. It names no input.
std::string forecast_yaml(const analysis::forecast& forecast);

std::string bound_json(const analysis::bound_study& study);
study_document error_document(const analysis::size_error& error);
study_document forecast_document(const analysis::forecast& forecast);

}  // namespace flowcensus::report
