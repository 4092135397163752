#pragma once

#include <nlohmann/json.hpp>
#include <optional>
#include <string>

namespace flowcensus::report {

/// It writes a number that is not finite, such as the logarithm of a zero bound, as null.
using study_document = nlohmann::ordered_json;

inline std::string study_text(const study_document& document) {
    return document.dump(2, ' ', false, study_document::error_handler_t::replace) + '\n';
}

template <typename T>
study_document or_null(const std::optional<T>& value) {
    return value ? study_document(*value) : study_document();
}

}  // namespace flowcensus::report
