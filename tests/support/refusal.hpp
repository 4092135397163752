#pragma once

#include <functional>
#include <string>

#include "base/text/usage_error.hpp"

namespace flowcensus::tests {

/// The message of the Error that `attempt` throws, or "accepted".
template <typename Error = text::usage_error>
std::string refusal(const std::function<void()>& attempt) {
    try {
        attempt();
    } catch (const Error& error) {
        return error.what();
    }
    return "accepted";
}

}  // namespace flowcensus::tests
