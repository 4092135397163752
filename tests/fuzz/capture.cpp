// The input is a capture file. It is read through the map or the decompressor, the timeline and the decoder.
#include <stdexcept>

#include "probe/input/file/open.hpp"
#include "probe/input/file/timeline.hpp"
#include "probe/packet/decode.hpp"
#include "target.hpp"

namespace {

using namespace flowcensus;

/// A small compressed file can hold a great many packets.
constexpr int most_bursts = 100;

/// A digest of the packets in their order, or 0 if there are too many.
std::uint64_t digest(input::source& packets) {
    std::uint64_t sum = 1;
    packet::burst frames;
    for (int bursts = 0; packets.receive(frames); ++bursts) {
        if (bursts == most_bursts) {
            return 0;
        }
        fuzz::require(packets.progress() <= 1, "progress is a share");
        for (std::size_t i = 0; i < frames.size; ++i) {
            fuzz::require(frames.time[i] >= 0 && frames.time[i] <= latest_time, "times are in range");
            packet::segment found{};
            const packet::verdict what = packet::decode(frames.frame(i), frames.link, {}, found).what;
            const unsigned last_byte = frames.length[i] == 0 ? 0 : frames.frame(i).back();
            sum = sum * 31 + frames.length[i] + last_byte + static_cast<unsigned>(what);
        }
    }
    fuzz::require(frames.size == 0 && packets.damage().size() <= 1, "a file ends once");
    return sum;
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
    std::uint64_t wild = 0;
    const auto steady = input::with_steady_time(input::open_captures({file.path()}), std::chrono::hours(1), wild);
    const std::uint64_t before = digest(*plain);
    const std::uint64_t after = digest(*steady);
    fuzz::require(before == after || before == 0 || after == 0, "mending times keeps every packet, in order");
    return 0;
}
