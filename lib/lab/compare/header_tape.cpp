#include "lab/compare/header_tape.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <cstdlib>
#include <cstring>
#include <string_view>
#include <system_error>
#include <unordered_set>

#include "probe/packet/decode.hpp"

namespace flowcensus::compare {
namespace {

/// A block is read whole, and should stay in the second-level cache while its frames are decoded.
constexpr std::size_t tape_block_bytes = 128U << 10U;

struct frame_label {
    microtime time;
    std::uint32_t length;
    packet::link_type link;
    std::uint16_t unused = 0;
};

std::string temporary_directory() {
    const char* chosen = std::getenv("TMPDIR");
    return chosen != nullptr && *chosen != 0 ? chosen : "/tmp";
}

[[noreturn]] void tape_failed(std::string_view action) {
    const int cause = errno;
    throw std::runtime_error(
        fmt::format("cannot {} a temporary copy of the packet headers in {}: {}; set TMPDIR to a directory with room",
                    action, temporary_directory(), std::generic_category().message(cause)));
}

std::FILE* open_nameless_file() {
    std::string path = temporary_directory() + "/flowcensus-XXXXXX";
    const int descriptor = mkstemp(path.data());
    std::FILE* file = descriptor < 0 ? nullptr : fdopen(descriptor, "w+b");
    if (file == nullptr) {
        tape_failed("create");
    }
    unlink(path.c_str());
    return file;
}

/// A short prefix of `frame` that decodes as the whole does. Only an offloaded segment needs all its bytes.
std::span<const std::uint8_t> headers_of(std::span<const std::uint8_t> frame, packet::link_type link,
                                         const packet::segment& whole) {
    for (const std::size_t length : {64, 96, 160, 320}) {
        if (length >= frame.size()) {
            break;
        }
        packet::segment cut;
        if (packet::decode(frame.first(length), link, {}, cut).what == packet::verdict::tcp && cut.key == whole.key &&
            cut.tcp == whole.tcp) {
            return frame.first(length);
        }
    }
    return frame;
}

struct whole_key_hash {
    std::size_t operator()(const flow_key& key) const {
        return std::hash<std::string_view>{}({reinterpret_cast<const char*>(&key), sizeof key});
    }
};

class tape_player final : public input::source {
public:
    tape_player(int descriptor, std::span<const std::uint32_t> block_sizes)
        : descriptor_(descriptor), block_sizes_(block_sizes) {}

    bool receive(packet::burst& frames) override {
        frames.size = 0;
        if (at_ == block_.size() && !read_block()) {
            return false;
        }
        while (at_ < block_.size() && frames.size < packet::burst::capacity) {
            frame_label label{};
            std::memcpy(&label, &block_[at_], sizeof label);
            if (frames.size > 0 && label.link != frames.link) {
                break;
            }
            frames.link = label.link;
            frames.data[frames.size] = &block_[at_ + sizeof label];
            frames.length[frames.size] = label.length;
            frames.time[frames.size++] = label.time;
            at_ += sizeof label + label.length;
        }
        return true;
    }

private:
    bool read_block() {
        if (block_sizes_.empty()) {
            return false;
        }
        block_.resize(block_sizes_.front());
        block_sizes_ = block_sizes_.subspan(1);
        if (pread(descriptor_, block_.data(), block_.size(), offset_) != std::ssize(block_)) {
            tape_failed("read");
        }
        offset_ += std::ssize(block_);
        at_ = 0;
        return true;
    }

    int descriptor_;
    std::span<const std::uint32_t> block_sizes_;
    off_t offset_ = 0;
    std::vector<std::uint8_t> block_;
    std::size_t at_ = 0;
};

}  // namespace

header_tape::header_tape(input::source& input) : file_(open_nameless_file(), std::fclose) {
    std::unordered_set<flow_key, whole_key_hash> opened;
    packet::burst frames;
    while (input.receive(frames)) {
        counts_.packets += frames.size;
        for (std::size_t i = 0; i < frames.size; ++i) {
            packet::segment segment;
            if (packet::decode(frames.frame(i), frames.link, {}, segment).what != packet::verdict::tcp) {
                continue;
            }
            if (segment.tcp.syn()) {
                opened.insert(segment.key);
                ++counts_.syns;
            } else if (!opened.contains(segment.key)) {
                ++counts_.before_syn;
                continue;
            }
            append(headers_of(frames.frame(i), frames.link, segment), frames.time[i], frames.link);
        }
    }
    write_block();
    if (std::fflush(file_.get()) != 0) {
        tape_failed("write");
    }
}

void header_tape::append(std::span<const std::uint8_t> frame, microtime time, packet::link_type link) {
    const frame_label label{time, static_cast<std::uint32_t>(frame.size()), link};
    const auto* label_bytes = reinterpret_cast<const std::uint8_t*>(&label);
    block_.insert(block_.end(), label_bytes, label_bytes + sizeof label);
    block_.insert(block_.end(), frame.begin(), frame.end());
    ++counts_.kept;
    if (block_.size() >= tape_block_bytes) {
        write_block();
    }
}

void header_tape::write_block() {
    if (block_.empty()) {
        return;
    }
    if (std::fwrite(block_.data(), 1, block_.size(), file_.get()) != block_.size()) {
        tape_failed("write");
    }
    block_sizes_.push_back(static_cast<std::uint32_t>(block_.size()));
    block_.clear();
}

std::unique_ptr<input::source> header_tape::play() const {
    return std::make_unique<tape_player>(fileno(file_.get()), block_sizes_);
}

}  // namespace flowcensus::compare
