#include "probe/runtime/supervisor.hpp"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <future>
#include <thread>

#include "probe/config/load.hpp"

namespace flowcensus::runtime {

void supervisor::supervise(const std::function<void(std::stop_token)>& job) {
    using namespace std::chrono_literals;
    std::packaged_task<void(std::stop_token)> task(job);
    std::future<void> done = task.get_future();
    const std::jthread runner([&](const std::stop_token& abandon) {
        task(abandon);
        signals_.wake();
    });
    const bool on_terminal = isatty(STDERR_FILENO) != 0;
    auto last_look = std::chrono::steady_clock::now();
    while (done.wait_for(0s) != std::future_status::ready) {
        const signal_watch::event event = signals_.wait(50ms);
        if (event == signal_watch::event::stop) {
            stop();
        } else if (event == signal_watch::event::reload) {
            reload();
        }
        apply_pending_rates();
        if (const auto now = std::chrono::steady_clock::now(); now - last_look >= 250ms) {
            clear_progress();
            inputs_.watch();
            if (on_terminal) {
                show_progress(now - last_look);
            }
            last_look = now;
        }
    }
    clear_progress();
    done.get();
}

void supervisor::stop() {
    clear_progress();
    const auto now = std::chrono::steady_clock::now();
    if (!stopped_) {
        stopped_ = now;
        spdlog::info("stopping: writing the open bins");
        parts_.interrupt();
        inputs_.stop();
    } else if (now - *stopped_ > std::chrono::seconds(5)) {
        // One key press can arrive twice, through a wrapper such as sudo, so only a late signal means impatience.
        spdlog::error("stopped again before the open bins were written and exported; what was waiting is lost");
        std::_Exit(EXIT_FAILURE);
    }
}

void supervisor::reload() {
    clear_progress();
    try {
        const config::settings next = request_.reload();
        if (next.sampling.method != request_.settings.sampling.method) {
            throw std::runtime_error("a new sampling.method needs a restart");
        }
        for (const std::string& key : config::changed_keys(request_.settings, next)) {
            if (key != "sampling.p_f" && key != "sampling.p_p" && key != "sampling.audit") {
                spdlog::warn("{} has changed, but only the sampling rates are reloaded; restart to apply it", key);
            }
        }
        if (next.sampling.rates == rates_) {
            pending_rates_.reset();
            spdlog::info("reloaded: the rates have not changed");
        } else if (request_.settings.bins.seconds.count() == 0) {
            throw std::runtime_error("new rates start with the next bin, and with bins.seconds 0 there is none");
        } else if (pending_rates_ = next.sampling.rates; !apply_pending_rates()) {
            spdlog::warn("the new rates wait until the flows under the last {} changes are no longer followed",
                         sampling::generation_count - 1);
        }
    } catch (const std::exception& error) {
        spdlog::error("the new configuration is refused, and the old one runs on: {}", error.what());
    }
}

bool supervisor::apply_pending_rates() {
    if (!pending_rates_ || !parts_.change_rates(*pending_rates_)) {
        return false;
    }
    rates_ = *std::exchange(pending_rates_, std::nullopt);
    spdlog::info("reloaded: p_f = {}, p_p = {} and audit = {} apply from the next bin", rates_.p_f, rates_.p_p,
                 rates_.audit);
    return true;
}

void supervisor::show_progress(std::chrono::duration<double> interval) {
    const exporting::probe_status status = parts_.status();
    const double rate = double(status.totals.packets - packets_shown_) / interval.count();
    packets_shown_ = status.totals.packets;
    // The cursor goes back to the start, so that a log line from another thread overwrites this one.
    fmt::print(stderr, "{}\r", progress_line(status.totals, status.table_flows, rate, parts_.progress()));
    progress_shown_ = true;
}

void supervisor::clear_progress() {
    if (std::exchange(progress_shown_, false)) {
        std::fputs("\r\033[K", stderr);
    }
}

}  // namespace flowcensus::runtime
