// The input is a capture file. It is read through the map or the decompressor, the merge, the timeline and the
// decoder.
#include <optional>
#include <stdexcept>

#include "probe/input/file/open.hpp"
#include "probe/input/file/timeline.hpp"
#include "probe/packet/decode.hpp"
#include "target.hpp"

namespace {

using namespace flowcensus;

/// A small compressed file can hold a great many packets.
constexpr int most_bursts = 100;

struct reading {
    std::uint64_t packets = 0;
    std::uint64_t sum = 0;    ///< Over the packets, in any order.
    std::uint64_t chain = 0;  ///< Over the packets in their order.
};

/// Nothing, if there are too many packets.
std::optional<reading> digest(input::source& packets) {
    reading read;
    packet::burst frames;
    for (int bursts = 0; packets.receive(frames); ++bursts) {
        if (bursts == most_bursts) {
            return std::nullopt;
        }
        fuzz::require(packets.progress() <= 1, "progress is a share");
        for (std::size_t i = 0; i < frames.size; ++i) {
            fuzz::require(frames.time[i] >= 0 && frames.time[i] <= latest_time, "times are in range");
            packet::segment found{};
            const packet::verdict what = packet::decode(frames.frame(i), frames.link, {}, found).what;
            const unsigned last_byte = frames.length[i] == 0 ? 0 : frames.frame(i).back();
            const std::uint64_t mark = frames.length[i] + last_byte + static_cast<unsigned>(what);
            read = {read.packets + 1, read.sum + mark, read.chain * 31 + mark};
        }
    }
    fuzz::require(frames.size == 0, "the end comes with no frames");
    return read;
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    const fuzz::memory_file file({data, size});
    std::unique_ptr<input::source> plain;
    try {
        plain = input::open_captures({file.path()});
    } catch (const std::runtime_error& refusal) {
        fuzz::require(std::string_view(refusal.what()).starts_with(file.path()), "a refusal names the file");
        return 0;
    }
    const auto before = digest(*plain);
    if (!before) {
        return 0;
    }
    const auto after = digest(*input::with_steady_time(input::open_captures({file.path()}), std::chrono::hours(1)));
    fuzz::require(!after || after->chain == before->chain, "mending times keeps every packet, in order");
    const auto twice = digest(*input::open_captures({file.path(), file.path()}));
    fuzz::require(!twice || (twice->packets == 2 * before->packets && twice->sum == 2 * before->sum),
                  "merging keeps every packet");
    return 0;
}
