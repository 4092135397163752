#include "probe/input/file/open.hpp"

#include <algorithm>
#include <chrono>
#include <optional>

#include "base/text/usage_error.hpp"
#include "probe/input/file/file_reader.hpp"

namespace flowcensus::input {
namespace {

/// How long the start waits to see whether a stream is a capture. After that, a wrong one is reported as damage.
constexpr std::chrono::seconds header_patience{1};

/// Files in order, with only one open at a time.
class capture_sequence final : public source {
public:
    explicit capture_sequence(const std::vector<std::string>& paths) : paths_(paths) {
        if (std::ranges::count(paths, "-") > 1) {
            throw text::usage_error("standard input (\"-\") is given twice, and can be read only once");
        }
        for (const std::string& path : paths) {
            const std::optional size = stored_size(path);
            sizes_.push_back(size.value_or(0));
            total_size_ += sizes_.back();
            has_stream_ = has_stream_ || !size;
            check(path);
        }
        if (paths.size() == 1 && has_stream_) {
            reader_.emplace(paths.front());
            const auto deadline = std::chrono::steady_clock::now() + header_patience;
            while (!reader_->read_header() && std::chrono::steady_clock::now() < deadline) {
            }
        }
    }

    bool receive(packet::burst& frames) override {
        frames.size = 0;
        if (current_ == paths_.size()) {
            return false;
        }
        try {
            if (!reader_) {
                reader_.emplace(paths_[current_]);
            }
            if (reader_->receive(frames)) {
                return true;
            }
        } catch (const std::runtime_error& error) {
            damage_.emplace_back(error.what());
        }
        reader_.reset();
        finished_size_ += sizes_[current_++];
        return current_ < paths_.size();
    }

    [[nodiscard]] std::vector<std::string> damage() const override { return damage_; }

    [[nodiscard]] double progress() const override {
        if (has_stream_ || total_size_ == 0) {
            return -1;
        }
        const std::uint64_t current = reader_ ? std::min(reader_->stored_offset(), sizes_[current_]) : 0;
        return static_cast<double>(finished_size_ + current) / static_cast<double>(total_size_);
    }

private:
    void check(const std::string& path) const {
        try {
            inspect(path);
        } catch (const headless_capture&) {
            // One unfinished file of a rotation does not hold back the others. It is reported in its turn.
            if (paths_.size() == 1) {
                throw;
            }
        }
    }

    std::vector<std::string> paths_;
    std::vector<std::uint64_t> sizes_;
    std::uint64_t total_size_ = 0;
    std::uint64_t finished_size_ = 0;
    bool has_stream_ = false;
    std::size_t current_ = 0;
    std::optional<file_reader> reader_;
    std::vector<std::string> damage_;
};

}  // namespace

std::unique_ptr<source> open_captures(const std::vector<std::string>& paths) {
    return std::make_unique<capture_sequence>(paths);
}

}  // namespace flowcensus::input
