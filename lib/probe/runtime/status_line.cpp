#include "probe/runtime/status_line.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <ctime>
#include <utility>

#include "base/text/utc_time.hpp"

namespace flowcensus::runtime {
namespace {

/// "12 pps", "1.50 kpps", "14.88 Mpps".
std::string rate_in(std::string_view unit, double rate) {
    if (rate < 1e3) {
        return fmt::format("{:.0f} {}", rate, unit);
    }
    const int steps = std::min(3, static_cast<int>(std::log10(rate)) / 3);
    return fmt::format("{:.2f} {}{}", rate / std::pow(1e3, steps), "kMG"[steps - 1], unit);
}

std::size_t terminal_columns() {
    winsize size{};
    return ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1 ? size.ws_col - 1U : std::string::npos;
}

}  // namespace

std::optional<std::int64_t> first_bin_due(const run_request& request, std::chrono::system_clock::time_point start) {
    const config::bin_settings& bins = request.settings.bins;
    const double now = std::chrono::duration<double>(start.time_since_epoch()).count();
    const auto length = static_cast<double>(bins.seconds.count());
    const double due = std::min(length != 0 ? (std::floor(now / length) + 1 + bins.follow) * length : INFINITY,
                                request.duration ? std::ceil(now + request.duration->count()) : INFINITY);
    constexpr double never = 1e11;
    return request.settings.input.live() && due < never ? std::optional(std::llround(due)) : std::nullopt;
}

std::string status_line(const config::settings& settings, const run_state& before, const run_state& now,
                        std::optional<std::int64_t> first_bin) {
    const bins::counters& totals = now.totals;
    const double seconds = std::max(std::chrono::duration<double>(now.time - before.time).count(), 1e-6);
    const auto rate_of = [&](auto counter) { return double(totals.*counter - before.totals.*counter) / seconds; };
    const double packet_rate = rate_of(&bins::counters::packets);

    std::string line = now.done >= 0 ? fmt::format("{:3.0f}%  ", 100 * now.done) : "";
    line +=
        fmt::format("{} packets, {}, {} dropped", fmt::group_digits(totals.packets),
                    settings.input.live() ? rate_in("pps", packet_rate) : fmt::format("{:.2f} Mpps", packet_rate / 1e6),
                    fmt::group_digits(totals.dropped_nic + totals.dropped_ring + totals.dropped_budget +
                                      totals.dropped_collision + totals.udp_dropped));
    if (first_bin) {
        line += fmt::format(", first bin at {} UTC", text::format_time(*first_bin).substr(11, 8));
    }
    if (rate_of(&bins::counters::blind_us) > 0) {
        line += ", NO LINK";
    }
    line += fmt::format(", {} open flows, {}", fmt::group_digits(now.table_flows),
                        rate_in("SYN/s", rate_of(&bins::counters::syn)));
    if (totals.udp != 0) {
        line += fmt::format(", {:.0f}% UDP{}", 100 * double(totals.udp) / double(std::max(totals.packets, totals.udp)),
                            settings.sampling.udp ? "" : " (not measured)");
    }
    return line;
}

status_display::status_display(const config::settings& settings, std::optional<std::int64_t> first_bin)
    : settings_(settings), first_bin_(first_bin), on_terminal_(isatty(STDERR_FILENO) != 0) {
    if (first_bin) {
        spdlog::info("the first bin is due at {}, in {} s; SIGUSR1 prints the counters so far",
                     text::format_time(*first_bin), *first_bin - std::time(nullptr));
    }
}

void status_display::show(const run_state& now) {
    using namespace std::chrono_literals;
    if (now.time - newer_.time >= 1s) {
        older_ = std::exchange(newer_, now);
    }
    if (first_bin_ && std::time(nullptr) > *first_bin_) {
        first_bin_.reset();
    }
    if (on_terminal_) {
        // The cursor goes back to the start, so that a log line from another thread overwrites this one.
        const std::string line = status_line(settings_, older_, now, first_bin_).substr(0, terminal_columns());
        std::fputs((line + "\033[K\r").c_str(), stderr);
        shown_ = true;
    } else if (first_bin_ && now.time >= next_log_) {
        spdlog::info("{}", status_line(settings_, older_, now, first_bin_));
        next_log_ = now.time + 1min;
    }
}

void status_display::clear() {
    if (std::exchange(shown_, false)) {
        std::fputs("\r\033[K", stderr);
    }
}

}  // namespace flowcensus::runtime
