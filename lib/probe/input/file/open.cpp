#include "probe/input/file/open.hpp"

#include "probe/input/file/file_reader.hpp"
#include "probe/input/file/merge.hpp"

namespace flowcensus::input {
namespace {

/// How long the start waits to see whether a stream is a capture. After that, a wrong one is reported as damage.
constexpr std::chrono::seconds header_patience{1};

/// Beyond this many at once, captures keep no descriptor, map or thread.
constexpr std::size_t most_ample = 8;

class direct_capture final : public source {
public:
    direct_capture(const capture& file, resources allowed) : reader_(file.part, allowed), size_(file.size) {}

    void await_header() {
        const auto deadline = std::chrono::steady_clock::now() + header_patience;
        while (!reader_.read_header() && std::chrono::steady_clock::now() < deadline) {
        }
    }

    bool receive(packet::burst& frames) override {
        frames.size = 0;
        try {
            return damage_.empty() && reader_.receive(frames);
        } catch (const std::runtime_error& error) {
            damage_.emplace_back(error.what());
            return false;
        }
    }

    [[nodiscard]] std::vector<std::string> damage() const override { return damage_; }
    [[nodiscard]] double progress() const override {
        return size_ != 0 ? static_cast<double>(reader_.stored_bytes_read()) / static_cast<double>(size_) : -1;
    }
    [[nodiscard]] capture_faults faults() const override { return {.lost = reader_.lost()}; }

private:
    file_reader reader_;
    std::uint64_t size_;
    std::vector<std::string> damage_;
};

}  // namespace

std::unique_ptr<source> open_capture(const capture& file, std::size_t others) {
    return std::make_unique<direct_capture>(file, others < most_ample ? resources::ample : resources::frugal);
}

std::unique_ptr<source> open_playlist(const playlist& list, std::chrono::seconds max_jump) {
    if (list.size() == 1 && list.front().info.stream) {
        auto stream = std::make_unique<direct_capture>(list.front(), resources::ample);
        stream->await_header();
        return stream;
    }
    return merge_captures(list, max_jump, open_capture);
}

}  // namespace flowcensus::input
