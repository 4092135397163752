#include "probe/input/dpdk/replay.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <filesystem>
#include <stdexcept>

#include "base/text/text_file.hpp"
#include "probe/input/dpdk/pmd_file.hpp"
#include "probe/input/file/inspect.hpp"
#include "probe/input/file/open.hpp"

namespace flowcensus::dpdk {
namespace {

std::string beyond_the_pmd(const std::string& path, const std::string& what) {
    return fmt::format("{}: the pcap PMD cannot read {}; set input.reader: direct", text::printable(path), what);
}

struct replay_file {
    std::string path;
    packet::link_type link = packet::link_type::ethernet;
    std::uint64_t bytes = 0;
    bool stream = false;
};

replay_file admit(const std::string& path) {
    const input::capture_info info = input::inspect(path);
    if (info.stream) {
        spdlog::info("{} is a stream, on which the pcap PMD would block, so the direct reader takes it",
                     path == "-" ? "standard input" : text::printable(path));
        return {.path = path, .stream = true};
    }
    if (info.packing != input::compression::none) {
        throw std::runtime_error(beyond_the_pmd(path, "a compressed capture"));
    }
    if (info.links.size() > 1) {
        throw std::runtime_error(beyond_the_pmd(path, "a pcapng file with several link types"));
    }
    std::error_code unknown;
    const std::uint64_t bytes = std::filesystem::file_size(path, unknown);
    return {path, info.links.empty() ? packet::link_type::ethernet : info.links.front(), unknown ? 0 : bytes};
}

/// The PMD gives no reason for an error. The direct reader finds the damage, or shows that there is none.
std::vector<std::string> explain_stop(const std::string& path, std::uint64_t delivered, const std::string& reason) {
    try {
        const auto reader = input::open_captures({path});
        std::uint64_t readable = 0;
        for (packet::burst frames; readable <= delivered && reader->receive(frames);) {
            readable += frames.size;
        }
        if (readable <= delivered) {
            return reader->damage();
        }
    } catch (const std::runtime_error& error) {
        return {error.what()};
    }
    return {beyond_the_pmd(path, fmt::format("past packet {} ({})", delivered, reason))};
}

class pmd_replay final : public input::source {
public:
    explicit pmd_replay(const std::vector<std::string>& paths) : mbufs_(make_replay_pool()) {
        for (const std::string& path : paths) {
            files_.push_back(admit(path));
            total_bytes_ += files_.back().bytes;
            length_known_ = length_known_ && !files_.back().stream;
        }
    }

    bool receive(packet::burst& frames) override {
        frames.size = 0;
        if (file_) {
            if (file_->receive(frames)) [[likely]] {
                frames.link = files_[current_].link;
            } else {
                finish(file_->failed() ? explain_stop(files_[current_].path, file_->packets(),
                                                      "libpcap wants all interfaces and sections of a file alike")
                                       : std::vector<std::string>{});
            }
        } else if (stream_) {
            if (!stream_->receive(frames)) {
                finish(stream_->damage());
            }
        } else if (current_ < files_.size()) {
            open(files_[current_]);
        } else {
            return false;
        }
        return true;
    }

    [[nodiscard]] std::vector<std::string> damage() const override { return damage_; }

    [[nodiscard]] double progress() const override {
        if (!length_known_ || total_bytes_ == 0) {
            return -1;
        }
        const std::uint64_t read = finished_bytes_ + (file_ ? file_->bytes_read() : 0);
        return std::min(1.0, static_cast<double>(read) / static_cast<double>(total_bytes_));
    }

private:
    void open(const replay_file& next) {
        try {
            if (next.stream) {
                stream_ = input::open_captures({next.path});
            } else {
                file_ = std::make_unique<pmd_file>(next.path, mbufs_);
            }
        } catch (const std::runtime_error& error) {
            if (next.stream && current_ == 0) {
                throw;
            }
            finish(next.stream ? std::vector<std::string>{error.what()} : explain_stop(next.path, 0, error.what()));
        }
    }

    void finish(const std::vector<std::string>& damage) {
        damage_.insert(damage_.end(), damage.begin(), damage.end());
        file_.reset();
        stream_.reset();
        finished_bytes_ += files_[current_++].bytes;
    }

    pool mbufs_;
    std::vector<replay_file> files_;
    std::size_t current_ = 0;
    std::unique_ptr<pmd_file> file_;
    std::unique_ptr<input::source> stream_;
    std::vector<std::string> damage_;
    std::uint64_t total_bytes_ = 0;
    std::uint64_t finished_bytes_ = 0;
    bool length_known_ = true;
};

}  // namespace

std::unique_ptr<input::source> open_pmd_replay(eal& /*environment*/, const std::vector<std::string>& paths) {
    return std::make_unique<pmd_replay>(paths);
}

}  // namespace flowcensus::dpdk
