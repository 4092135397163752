#pragma once

#include <string>

namespace flowcensus::host {

/// Makes every thread of the process run as the user `name`, with that user's groups, for good. Open ports stay open.
/// An unknown name throws text::usage_error.
void become_user(const std::string& name);

}  // namespace flowcensus::host
