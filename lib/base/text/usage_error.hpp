#pragma once

#include <stdexcept>

namespace flowcensus::text {

/// Something that the user typed is wrong. The message names the place, the cause and the cure.
class usage_error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

}  // namespace flowcensus::text
