#include "compare/header_tape.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <string_view>
#include <system_error>
#include <unordered_set>

#include "packet/decode.hpp"

namespace flowcensus::compare {
namespace {

struct frame_label {
    packet::microtime time;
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
    std::size_t operator()(const packet::flow_key& key) const {
        return std::hash<std::string_view>{}({reinterpret_cast<const char*>(&key), sizeof key});
    }
};

tape_counts copy_flows(capture::source& input, std::FILE* file) {
    tape_counts counts;
    std::unordered_set<packet::flow_key, whole_key_hash> opened;
    packet::burst frames;
    while (input.receive(frames)) {
        counts.packets += frames.size;
        for (std::size_t i = 0; i < frames.size; ++i) {
            packet::segment segment;
            if (packet::decode(frames.frame(i), frames.link, {}, segment).what != packet::verdict::tcp) {
                continue;
            }
            if (segment.tcp.syn()) {
                opened.insert(segment.key);
                ++counts.syns;
            } else if (!opened.contains(segment.key)) {
                ++counts.before_syn;
                continue;
            }
            const auto headers = headers_of(frames.frame(i), frames.link, segment);
            const frame_label label{frames.time[i], static_cast<std::uint32_t>(headers.size()), frames.link};
            if (fwrite_unlocked(&label, sizeof label, 1, file) != 1 ||
                fwrite_unlocked(headers.data(), headers.size(), 1, file) != 1) {
                tape_failed("write");
            }
            ++counts.kept;
        }
    }
    if (std::fflush(file) != 0) {
        tape_failed("write");
    }
    return counts;
}

class tape_player final : public capture::source {
public:
    explicit tape_player(std::span<const std::uint8_t> bytes) : rest_(bytes) {}

    bool receive(packet::burst& frames) override {
        // Each label says where the next one is, so without this every frame would wait for memory in turn.
        constexpr std::size_t look_ahead = 4096;
        frames.size = 0;
        while (!rest_.empty() && frames.size < packet::burst::capacity) {
            __builtin_prefetch(&rest_[std::min(look_ahead, rest_.size() - 1)]);
            frame_label label{};
            std::memcpy(&label, rest_.data(), sizeof label);
            if (frames.size > 0 && label.link != frames.link) {
                break;
            }
            frames.link = label.link;
            frames.data[frames.size] = rest_.data() + sizeof label;
            frames.length[frames.size] = label.length;
            frames.time[frames.size++] = label.time;
            rest_ = rest_.subspan(sizeof label + label.length);
        }
        return frames.size > 0;
    }

private:
    std::span<const std::uint8_t> rest_;
};

}  // namespace

header_tape::header_tape(capture::source& input) {
    std::vector<char> buffer(1U << 20U);
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(open_nameless_file(), std::fclose);
    std::setvbuf(file.get(), buffer.data(), _IOFBF, buffer.size());
    counts_ = copy_flows(input, file.get());
    if (counts_.kept == 0) {
        return;
    }
    const auto size = static_cast<std::size_t>(std::ftell(file.get()));
    void* mapped = mmap(nullptr, size, PROT_READ, MAP_SHARED, fileno(file.get()), 0);
    if (mapped == MAP_FAILED) {
        tape_failed("map");
    }
    bytes_ = {static_cast<std::uint8_t*>(mapped), size};
}

header_tape::~header_tape() {
    if (!bytes_.empty()) {
        munmap(bytes_.data(), bytes_.size());
    }
}

std::unique_ptr<capture::source> header_tape::play() const {
    return std::make_unique<tape_player>(bytes_);
}

}  // namespace flowcensus::compare
