#include "probe/host/privileges.hpp"

#include <fmt/core.h>
#include <grp.h>
#include <pwd.h>
#include <unistd.h>

#include <cstring>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"

namespace flowcensus::host {

void become_user(const std::string& name) {
    const passwd* account = getpwnam(name.c_str());
    if (account == nullptr) {
        throw text::usage_error(
            fmt::format("runtime.user: there is no user \"{}\"; name another, or make it with useradd --system",
                        text::printable(name)));
    }
    const uid_t user = account->pw_uid;
    const gid_t group = account->pw_gid;
    if (getuid() == user && geteuid() == user) {
        return;
    }
    // glibc repeats each of these calls on every thread. Leaving uid 0 clears the capabilities.
    if (initgroups(name.c_str(), group) != 0 || setresgid(group, group, group) != 0 ||
        setresuid(user, user, user) != 0) {
        throw std::runtime_error(fmt::format("cannot become user {} ({}); start as root, or remove runtime.user",
                                             text::printable(name), std::strerror(errno)));
    }
}

}  // namespace flowcensus::host
