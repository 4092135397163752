#include "probe/input/dpdk/log.hpp"

#include <rte_log.h>
#include <spdlog/spdlog.h>

#include <cstdio>
#include <string_view>
#include <utility>

#include "base/text/text_file.hpp"

namespace flowcensus::dpdk {
namespace {

bool verbose_log = false;
thread_local std::string* held_lines = nullptr;

ssize_t write_log(void* /*cookie*/, const char* data, std::size_t size) {
    std::string_view message(data, size);
    while (message.ends_with('\n')) {
        message.remove_suffix(1);
    }
    if (message.empty()) {
        return static_cast<ssize_t>(size);
    }
    const std::string line = "DPDK: " + text::printable(message);
    if (verbose_log) {
        spdlog::info("{}", line);
    } else if (held_lines != nullptr) {
        *held_lines += "\n  " + line;
    } else {
        spdlog::warn("{}", line);
    }
    return static_cast<ssize_t>(size);
}

}  // namespace

void route_dpdk_log(bool verbose) {
    verbose_log = verbose;
    static FILE* const stream = fopencookie(nullptr, "w", {.write = write_log});
    rte_openlog_stream(stream);
}

held_log::held_log() : outer_(std::exchange(held_lines, &lines_)) {}

held_log::~held_log() {
    held_lines = outer_;
}

}  // namespace flowcensus::dpdk
