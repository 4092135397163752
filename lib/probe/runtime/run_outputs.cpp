#include "probe/runtime/run_outputs.hpp"

#include <spdlog/spdlog.h>

#include <string>
#include <string_view>
#include <utility>

#include "bins/storage/output_directory.hpp"

namespace flowcensus::runtime {
namespace {

/// How long a stopping probe waits for a failing disk.
constexpr std::chrono::seconds patience_with_disk{10};

/// Its first words without their figures, which stay the same for as long as one trouble lasts.
std::string kind_of_warning(std::string warning) {
    std::erase_if(warning, [](char c) { return std::string_view("0123456789.e+-").find(c) != std::string_view::npos; });
    return warning.substr(0, warning.find_first_of(":;,"));
}

}  // namespace

run_outputs::run_outputs(const config::settings& settings)
    : settings_(settings),
      gatherer_(settings.input.live() || !settings.output.ipfix.empty(),
                [this](const std::shared_ptr<bins::bin>& bin) { deliver(bin); }) {
    const bins::storage_options& storage = settings.output.storage;
    if (settings.input.live()) {
        spool_.emplace(storage, settings.name);
    } else {
        files_.emplace(storage, settings.name);
        if (const auto warning = bins::warning_of_earlier_bins(storage.directory)) {
            spdlog::warn("{}", *warning);
        }
    }
    if (!settings.output.ipfix.empty()) {
        ipfix_.emplace(exporting::ipfix_options{
            .url = settings.output.ipfix,
            .records_per_second = settings.output.ipfix_rate,
            .queue_bytes = storage.queue_bytes,
            .addresses = storage.addresses,
            .wait_for_room = !settings.input.live(),
        });
    }
}

std::vector<exporting::bin_sink*> run_outputs::sinks() {
    return files_ ? std::vector<exporting::bin_sink*>{&*files_, &gatherer_}
                  : std::vector<exporting::bin_sink*>{&gatherer_};
}

void run_outputs::serve(std::function<exporting::probe_status()> stages) {
    if (!settings_.metrics_listen.empty()) {
        metrics_.emplace(settings_.metrics_listen, settings_.name,
                         [this, stages = std::move(stages)] { return completed(stages()); });
    }
}

void run_outputs::deliver(const std::shared_ptr<bins::bin>& bin) {
    const bins::bin_header& header = bin->summary.header;
    totals_.add(header);
    last_delivery_ = std::chrono::system_clock::now();
    ++delivered_;
    if (spool_) {
        spool_->submit(bin);
        warn_of_new_trouble(header);
    }
    if (metrics_) {
        metrics_->observe(bin->summary);
    }
    if (ipfix_) {
        ipfix_->submit(bin);
    }
}

/// A probe runs for months, so it speaks when each kind of trouble starts rather than only in its closing summary.
void run_outputs::warn_of_new_trouble(const bins::bin_header& header) {
    bins::bin_totals alone;
    alone.add(header);
    const std::set<std::string> known = std::exchange(troubles_, {});
    for (const std::string& warning : bins::warnings_of(alone)) {
        const std::string kind = kind_of_warning(warning);
        troubles_.insert(kind);
        if (!known.contains(kind) && !header.partial) {
            spdlog::warn("bin {}: {}", header.sequence, warning);
        }
    }
}

exporting::probe_status run_outputs::completed(exporting::probe_status status) const {
    if (spool_) {
        const bins::spool_figures disk = spool_->figures();
        status.export_lag = disk.oldest_wait;
        status.last_written = disk.last_write;
        status.bins_written = disk.written;
        status.bins_lost = disk.lost;
        status.bins_waiting = disk.waiting;
    } else if (status.bins_written = delivered_; status.bins_written != 0) {
        status.last_written = last_delivery_.load();
    }
    if (ipfix_) {
        status.ipfix = ipfix_->figures();
    }
    return status;
}

run_summary run_outputs::finish() {
    run_summary summary{.totals = totals_, .directory = settings_.output.storage.directory.string()};
    if (spool_) {
        spool_->finish(patience_with_disk);
        summary.bins_lost = spool_->figures().lost;
    }
    if (ipfix_) {
        ipfix_->finish();
        summary.ipfix_sent = ipfix_->figures().records_sent;
        summary.ipfix_lost = ipfix_->figures().records_lost;
    }
    return summary;
}

}  // namespace flowcensus::runtime
