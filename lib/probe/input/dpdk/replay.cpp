#include "probe/input/dpdk/replay.hpp"

#include <fmt/core.h>
#include <spdlog/spdlog.h>

#include <optional>
#include <stdexcept>

#include "base/text/text_file.hpp"
#include "probe/input/dpdk/pmd_file.hpp"
#include "probe/input/file/merge.hpp"
#include "probe/input/file/open.hpp"

namespace flowcensus::dpdk {
namespace {

std::string beyond_the_pmd(const std::string& path, const std::string& what) {
    return fmt::format("{}: the pcap PMD cannot read {}; set input.reader: direct", text::printable(path), what);
}

void admit(const input::capture& file) {
    const std::string& path = file.part.path;
    if (file.info.stream) {
        spdlog::info("{} is a stream, on which the pcap PMD would block, so the direct reader takes it",
                     input::name_of(path));
    } else if (file.info.packing != input::compression::none) {
        throw std::runtime_error(beyond_the_pmd(path, "a compressed capture"));
    } else if (file.info.format == input::container::erf) {
        throw std::runtime_error(beyond_the_pmd(path, "ERF"));
    } else if (file.info.links.size() > 1) {
        throw std::runtime_error(beyond_the_pmd(path, "a pcapng file with several link types"));
    }
}

/// The PMD gives no reason for an error. The direct reader finds the damage, or shows that there is none.
std::vector<std::string> explain_stop(const input::capture& file, std::uint64_t delivered, const std::string& reason) {
    try {
        const auto reader = input::open_capture(file);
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
    return {beyond_the_pmd(file.part.path, fmt::format("past packet {} ({})", delivered, reason))};
}

/// What the PMD reads into, and whether a file is using it.
struct replay_pool {
    pool mbufs = make_replay_pool();
    bool taken = false;
};

class pmd_capture final : public input::source {
public:
    pmd_capture(input::capture file, replay_pool& buffers) : file_(std::move(file)), buffers_(buffers) {
        try {
            port_.emplace(file_.part.path, buffers.mbufs);
        } catch (const std::runtime_error& error) {
            damage_ = explain_stop(file_, 0, error.what());
        }
        buffers_.taken = true;
    }
    ~pmd_capture() override { buffers_.taken = false; }

    bool receive(packet::burst& frames) override {
        frames.size = 0;
        if (port_ && port_->receive(frames)) [[likely]] {
            frames.link = file_.info.links.empty() ? packet::link_type::ethernet : file_.info.links.front();
            frames.interface = {};
            return true;
        }
        if (port_ && port_->failed()) {
            damage_ =
                explain_stop(file_, port_->packets(), "libpcap wants all interfaces and sections of a file alike");
        }
        port_.reset();
        return false;
    }

    [[nodiscard]] std::vector<std::string> damage() const override { return damage_; }

    [[nodiscard]] double progress() const override {
        return port_ ? static_cast<double>(port_->bytes_read()) / static_cast<double>(file_.size) : 1;
    }

private:
    input::capture file_;
    replay_pool& buffers_;
    std::optional<pmd_file> port_;
    std::vector<std::string> damage_;
};

}  // namespace

std::unique_ptr<input::source> open_pmd_replay(eal& /*environment*/, const input::playlist& list,
                                               std::chrono::seconds max_jump) {
    for (const input::capture& file : list) {
        admit(file);
    }
    if (list.size() == 1 && list.front().info.stream) {
        return input::open_playlist(list, max_jump);
    }
    const auto open = [buffers = std::make_shared<replay_pool>()](
                          const input::capture& next, std::size_t others) -> std::unique_ptr<input::source> {
        if (buffers->taken || next.info.stream || !next.part.is_whole()) {
            return input::open_capture(next, others);
        }
        return std::make_unique<pmd_capture>(next, *buffers);
    };
    return input::merge_captures(list, max_jump, open);
}

}  // namespace flowcensus::dpdk
