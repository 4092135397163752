#include "probe/export/ipfix.hpp"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <optional>
#include <thread>
#include <utility>
#include <vector>

#include "base/posix/signals_blocked.hpp"
#include "base/text/text_file.hpp"
#include "bins/bin.hpp"
#include "bins/storage/bin_queue.hpp"
#include "probe/export/collector_link.hpp"
#include "probe/export/ipfix_encoder.hpp"

namespace flowcensus::exporting {

using namespace std::chrono_literals;

class ipfix_exporter::sender {
public:
    explicit sender(ipfix_options options)
        : options_(std::move(options)),
          target_(text::parse_transport_endpoint(options_.url, "export.ipfix")),
          name_(text::printable(text::to_string(target_))),
          queue_(options_.queue_bytes, options_.patience) {
        const posix::signals_blocked inherited;
        thread_ = std::jthread([this](const std::stop_token& stop) { run(stop); });
    }

    void submit(std::shared_ptr<const bins::bin> bin) {
        const std::uint64_t records = bin->flows.size() + std::ranges::count_if(bin->revised, adds_to_sums);
        queue_.push(std::move(bin), records, options_.wait_for_room);
    }

    [[nodiscard]] ipfix_figures figures() const {
        const bins::queue_figures now = queue_.figures();
        return {now.written, now.lost, now.waiting, now.healthy};
    }

    void finish() {
        if (!thread_.joinable()) {
            return;
        }
        queue_.drain(last_attempts * first_retry, last_attempts);
        thread_.request_stop();
        thread_.join();
        queue_.close();
        if (const ipfix_figures end = figures(); end.records_lost != 0) {
            spdlog::warn("IPFIX: {} of {} records did not reach {}; the bins on disk are not affected",
                         end.records_lost, end.records_lost + end.records_sent, name_);
        }
    }

private:
    using clock = bins::bin_queue::clock;

    static constexpr clock::duration first_retry = 100ms;
    static constexpr clock::duration longest_retry = 2s;
    /// A collector that was down gets a last chance at the end.
    static constexpr unsigned last_attempts = 4;
    /// Time for a host that refused datagrams to refuse the templates too, before records are risked.
    static constexpr clock::duration refusal_wait = 50ms;
    /// The most that a late wake-up may catch up on, so that pacing never turns into a long burst.
    static constexpr clock::duration burst_limit = 2ms;
    static constexpr clock::duration warning_gap = 60s;

    [[nodiscard]] bool udp() const { return target_.over == text::transport::udp; }

    void run(const std::stop_token& stop) {
        while (!stop.stop_requested()) {
            try {
                step(stop);
            } catch (const std::exception& error) {
                if (!stop.stop_requested()) {
                    recover(stop, error.what());
                }
            }
        }
        link_.reset();
    }

    void step(const std::stop_token& stop) {
        if (!current_) {
            take_bin(stop);
        }
        if (!current_) {
            if (link_) {
                link_->check();
            }
            return;
        }
        if (!link_) {
            connect(stop);
        }
        describe();
        if (!unsent_flows_.empty()) {
            send_some(unsent_flows_);
        } else if (!unsent_revised_.empty()) {
            send_some(unsent_revised_);
        }
        if (unsent_flows_.empty() && unsent_revised_.empty()) {
            current_.reset();
            queue_.release();
        }
    }

    void take_bin(const std::stop_token& stop) {
        current_ = queue_.take(stop, in_flight_ != 0 ? 5ms : 500ms);
        if (!current_) {
            return;
        }
        grown_.clear();
        for (const bins::revised_flow& flow : current_->whole->revised) {
            if (adds_to_sums(flow)) {
                grown_.push_back(&flow);
            }
        }
        unsent_flows_ = current_->whole->flows;
        unsent_revised_ = grown_;
        rates_sent_ = false;
    }

    void connect(const std::stop_token& stop) {
        link_.emplace(target_, failures_, stop, [this](std::uint64_t records) { delivered(records); });
        encoder_.emplace(current_->whole->summary.header.probe, options_.addresses);
        send_templates();
        if (udp() && failures_ != 0) {
            std::this_thread::sleep_for(refusal_wait);
        }
    }

    /// Sends what a collector needs to read the next flows. Over UDP it may have restarted unnoticed.
    void describe() {
        if (udp() && clock::now() >= templates_sent_ + options_.template_period) {
            send_templates();
        }
        if (!rates_sent_) {
            pace(1);
            link_->send(encoder_->sampling(current_->whole->summary.header, current_->totals).bytes, 0);
            rates_sent_ = true;
        }
    }

    void send_templates() {
        link_->send(encoder_->templates().bytes, 0);
        link_->send(encoder_->element_types().bytes, 0);
        templates_sent_ = clock::now();
        rates_sent_ = false;
    }

    template <typename Flow>
    void send_some(std::span<const Flow>& unsent) {
        auto rest = unsent;
        if (udp()) {
            // At a very low rate a full message would be followed by a wait that looks like a stall.
            rest = rest.first(std::min<std::uint64_t>(rest.size(), options_.records_per_second / 10 + 1));
        }
        const ipfix_encoder::message message = encoder_->flows(rest);
        pace(message.flows);
        link_->send(message.bytes, message.flows);
        in_flight_ += static_cast<std::int64_t>(message.flows);
        unsent = unsent.subspan(message.flows);
    }

    /// Waits for the turn of a datagram that holds `records`.
    void pace(std::size_t records) {
        if (!udp()) {
            return;
        }
        std::this_thread::sleep_until(next_turn_);
        const std::chrono::duration<double> cost(static_cast<double>(records) /
                                                 static_cast<double>(options_.records_per_second));
        next_turn_ = std::max(next_turn_, clock::now() - burst_limit) + std::chrono::ceil<clock::duration>(cost);
    }

    void delivered(std::uint64_t records) {
        in_flight_ -= static_cast<std::int64_t>(records);
        queue_.count_written(records);
        failures_ = 0;
        if (std::exchange(warned_, false)) {
            spdlog::info("IPFIX: sending to {} again", name_);
        }
    }

    /// Records that were written and not acknowledged are given up: a second copy would be counted twice.
    void recover(const std::stop_token& stop, const char* cause) {
        link_.reset();
        queue_.count_failure(std::exchange(in_flight_, 0), cause);
        if (!warned_ && clock::now() >= next_warning_) {
            spdlog::warn("IPFIX: cannot send to {}: {}; records wait in memory while it is tried again", name_, cause);
            warned_ = true;
            next_warning_ = clock::now() + warning_gap;
        }
        queue_.back_off(stop, std::min(longest_retry, first_retry * (1U << std::min(failures_, 8U))), first_retry);
        ++failures_;
    }

    const ipfix_options options_;
    const text::transport_endpoint target_;
    const std::string name_;
    bins::bin_queue queue_;

    // The thread's own.
    std::optional<collector_link> link_;
    std::optional<ipfix_encoder> encoder_;
    std::optional<bins::bin_queue::entry> current_;
    std::vector<const bins::revised_flow*> grown_;
    std::span<const bins::flow_record> unsent_flows_;
    std::span<const bins::revised_flow* const> unsent_revised_;
    bool rates_sent_ = false;
    std::int64_t in_flight_ = 0;  ///< Records written, less receipts. Over UDP the receipt comes first.
    unsigned failures_ = 0;       ///< In a row.
    bool warned_ = false;
    clock::time_point templates_sent_;
    clock::time_point next_turn_;
    clock::time_point next_warning_;

    std::jthread thread_;  ///< Last, so that it ends before the rest is destroyed.
};

ipfix_exporter::ipfix_exporter(ipfix_options options) : sender_(std::make_unique<sender>(std::move(options))) {}

ipfix_exporter::~ipfix_exporter() = default;

void ipfix_exporter::submit(std::shared_ptr<const bins::bin> bin) {
    sender_->submit(std::move(bin));
}

void ipfix_exporter::finish() {
    sender_->finish();
}

ipfix_figures ipfix_exporter::figures() const {
    return sender_->figures();
}

}  // namespace flowcensus::exporting
