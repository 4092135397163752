#include "probe/export/metrics.hpp"

#include <civetweb.h>
#include <netinet/in.h>
#include <prometheus/collectable.h>
#include <prometheus/exposer.h>
#include <spdlog/spdlog.h>

#include <cerrno>
#include <mutex>
#include <system_error>
#include <utility>

#include "base/posix/descriptor.hpp"
#include "base/posix/signals_blocked.hpp"
#include "base/text/text_file.hpp"
#include "bins/bin.hpp"
#include "probe/export/metric_families.hpp"
#include "probe/export/recent_bins.hpp"
#include "probe/export/resolve.hpp"

namespace flowcensus::exporting {
namespace {

/// The errno of binding `address`, or 0. The HTTP server only says that it failed, and not why.
int bind_error(const socket_address& address) {
    const posix::descriptor trial(socket(address.storage.ss_family, SOCK_STREAM | SOCK_CLOEXEC, 0));
    if (trial.get() < 0) {
        return errno;
    }
    const int on = 1;
    setsockopt(trial.get(), SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    if (address.storage.ss_family == AF_INET6) {
        setsockopt(trial.get(), IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof on);
    }
    return bind(trial.get(), address.get(), address.length) == 0 ? 0 : errno;
}

[[noreturn]] void throw_bind_error(int error) {
    const char* cure = "give an address of this machine, such as 127.0.0.1";
    if (error == EADDRINUSE) {
        cure = "stop the program that listens there, or choose another port";
    } else if (error == EACCES) {
        cure = "choose a port above 1023";
    }
    throw std::runtime_error(fmt::format("{}; {}", std::generic_category().message(error), cure));
}

/// The addresses of `where` that can be bound, in the HTTP server's notation.
std::string listening_ports(const text::endpoint& where) {
    std::vector<socket_address> addresses = resolve(where);
    if (mg_check_feature(MG_FEATURES_IPV6) == 0) {
        std::erase_if(addresses, [](const socket_address& address) { return address.storage.ss_family == AF_INET6; });
    }
    if (addresses.empty()) {
        throw std::runtime_error("this system's civetweb library has no IPv6; give an IPv4 address, such as 127.0.0.1");
    }
    std::string ports;
    int error = 0;
    for (const socket_address& address : addresses) {
        error = bind_error(address);
        if (error == 0) {
            ports += (ports.empty() ? "" : ",") + text::to_string(text::endpoint{address.host(), where.port});
        } else if (error != EADDRNOTAVAIL && error != EAFNOSUPPORT) {
            throw_bind_error(error);
        }
    }
    if (ports.empty()) {
        throw_bind_error(error);
    }
    return ports;
}

}  // namespace

class probe_collectable final : public prometheus::Collectable {
public:
    probe_collectable(std::string probe, std::function<probe_status()> status)
        : probe_(std::move(probe)), status_(std::move(status)) {}

    void observe(const bins::bin_summary& bin) {
        auto copy = std::make_shared<const bins::bin_summary>(bin);
        const std::lock_guard lock(handover_);
        recent_.add(std::move(copy));
        unseen_ = true;
    }

    metric_families Collect() const override {
        const std::lock_guard lock(scraping_);
        metric_families families;
        // An exception must not unwind into the server's C code.
        try {
            families = status_metrics(probe_, status_(), started_);
            if (const auto recent = take_unseen()) {
                latest_.clear();
                latest_ = bin_metrics(probe_, *recent);
            }
        } catch (const std::exception& error) {
            spdlog::warn("metrics: this scrape is incomplete: {}", error.what());
        }
        families.insert(families.end(), latest_.begin(), latest_.end());
        return families;
    }

private:
    std::optional<recent_bins> take_unseen() const {
        const std::lock_guard lock(handover_);
        return std::exchange(unseen_, false) ? std::optional(recent_) : std::nullopt;
    }

    const std::string probe_;
    const std::function<probe_status()> status_;
    const std::chrono::system_clock::time_point started_ = std::chrono::system_clock::now();

    mutable std::mutex handover_;  ///< Held only to copy pointers, so that observe() never waits for a scrape.
    recent_bins recent_;
    mutable bool unseen_ = true;
    mutable std::mutex scraping_;
    mutable metric_families latest_;
};

class metrics_server::service {
public:
    service(const std::string& ports, const std::string& probe, std::function<probe_status()> status)
        : collectable_(std::make_shared<probe_collectable>(probe, std::move(status))),
          // A client that connects and says nothing holds a thread until the timeout.
          exposer_({"listening_ports", ports, "num_threads", "4", "request_timeout_ms", "5000"}, nullptr) {
        exposer_.RegisterCollectable(collectable_);
    }

    void observe(const bins::bin_summary& bin) { collectable_->observe(bin); }

private:
    std::shared_ptr<probe_collectable> collectable_;
    prometheus::Exposer exposer_;
};

metrics_server::metrics_server(const std::string& listen, const std::string& probe,
                               std::function<probe_status()> status) {
    const text::endpoint where = text::parse_endpoint(listen, "metrics.listen");
    try {
        const std::string ports = listening_ports(where);
        const posix::signals_blocked inherited;
        service_ = std::make_unique<service>(ports, probe, std::move(status));
    } catch (const std::runtime_error& error) {
        throw std::runtime_error(fmt::format("metrics.listen: cannot listen on {}: {}",
                                             text::printable(text::to_string(where)), error.what()));
    }
}

metrics_server::~metrics_server() = default;

void metrics_server::observe(const bins::bin_summary& bin) {
    service_->observe(bin);
}

}  // namespace flowcensus::exporting
