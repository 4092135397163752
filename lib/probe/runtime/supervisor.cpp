#include "probe/runtime/supervisor.hpp"

#include <spdlog/spdlog.h>

#include <cstdio>
#include <cstdlib>
#include <future>
#include <thread>
#include <utility>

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
    while (done.wait_for(0s) != std::future_status::ready) {
        look_around();
        const signal_watch::event event = signals_.wait(100ms);
        display_.clear();
        handle(event);
        apply_pending_rates();
    }
    done.get();
}

void supervisor::look_around() {
    inputs_.watch();
    const auto now = std::chrono::steady_clock::now();
    if (request_.duration && now - started_ >= *request_.duration) {
        stop();
    }
    const exporting::probe_status status = parts_.status();
    display_.show({status.totals, status.table_flows, parts_.progress(), now});
}

void supervisor::handle(signal_watch::event event) {
    if (event == signal_watch::event::stop) {
        stop_on_signal();
    } else if (event == signal_watch::event::reload) {
        reload();
    } else if (event == signal_watch::event::report) {
        std::fputs(counters_text(parts_.status().totals, std::chrono::steady_clock::now() - started_).c_str(), stderr);
    }
}

void supervisor::stop() {
    if (!std::exchange(stopping_, true)) {
        spdlog::info("stopping: writing the open bins");
        parts_.interrupt();
        inputs_.stop();
    }
}

void supervisor::stop_on_signal() {
    const auto now = std::chrono::steady_clock::now();
    // One key press can arrive twice, through a wrapper such as sudo, so only a late signal means impatience.
    if (first_signal_ && now - *first_signal_ > std::chrono::seconds(5)) {
        spdlog::error("stopped again before the open bins were written and exported; what was waiting is lost");
        std::_Exit(EXIT_FAILURE);
    }
    first_signal_ = first_signal_.value_or(now);
    stop();
}

void supervisor::reload() {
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

}  // namespace flowcensus::runtime
