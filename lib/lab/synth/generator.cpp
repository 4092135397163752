#include "lab/synth/generator.hpp"

#include <algorithm>
#include <vector>

#include "lab/synth/schedule.hpp"

namespace flowcensus::synth {
namespace {

template <typename Schedule>
class generator final : public input::source {
public:
    explicit generator(recipe wanted)
        : recipe_(std::move(wanted)),
          schedule_(recipe_),
          stride_(longest_headers + recipe_.payload),
          bytes_(stride_ * packet::burst::capacity) {}

    bool receive(packet::burst& frames) override {
        std::size_t count = 0;
        for (; count < packet::burst::capacity && !schedule_.done(); ++count) {
            const scheduled_packet sent = schedule_.next();
            std::uint8_t* const frame = &bytes_[count * stride_];
            frames.data[count] = frame;
            frames.length[count] = write_frame(frame, sent.ends, sent.fields);
            frames.time[count] = std::min(recipe_.start + sent.elapsed, latest_time);
        }
        frames.size = count;
        frames.link = packet::link_type::ethernet;
        return count != 0;
    }

private:
    recipe recipe_;
    Schedule schedule_;
    std::size_t stride_;
    std::vector<std::uint8_t> bytes_;
};

}  // namespace

std::unique_ptr<input::source> generate(recipe wanted) {
    if (wanted.timing) {
        return std::make_unique<generator<timed_schedule>>(std::move(wanted));
    }
    return std::make_unique<generator<even_schedule>>(std::move(wanted));
}

}  // namespace flowcensus::synth
