#include "probe/input/file/merge.hpp"

#include <algorithm>
#include <map>
#include <stdexcept>
#include <tuple>

#include "probe/input/file/timeline.hpp"

namespace flowcensus::input {
namespace {

/// An open capture, and the burst that it is part of the way through.
struct cursor {
    std::size_t index = 0;  ///< In the playlist.
    std::unique_ptr<source> packets;
    microtime place = 0;  ///< Where its next packet goes among the others': the running maximum of its times.
    std::size_t next = 0;
    packet::burst frames;

    /// A capture's last packet has none after it to show that its time is wild, and must not wait for that time.
    void reach(microtime time) { place = time - place <= micros_per_year ? std::max(place, time) : place; }

    /// Whether frame `i` of `others` is also among its next frames, to the byte and the microsecond.
    [[nodiscard]] bool repeats(const packet::burst& others, std::size_t i) const {
        for (std::size_t own = next; own < frames.size && frames.time[own] == others.time[i]; ++own) {
            if (std::ranges::equal(frames.frame(own), others.frame(i))) {
                return true;
            }
        }
        return false;
    }
};

bool comes_later(const std::unique_ptr<cursor>& a, const std::unique_ptr<cursor>& b) {
    return std::tie(a->place, a->index) > std::tie(b->place, b->index);
}

class merged_captures final : public source {
public:
    merged_captures(playlist list, std::chrono::seconds max_jump, capture_opener open)
        : open_(std::move(open)), list_(std::move(list)), max_jump_(max_jump) {
        for (const capture& file : list_) {
            total_size_ += file.size;
            has_stream_ = has_stream_ || file.info.stream;
        }
    }

    bool receive(packet::burst& frames) override {
        frames.size = 0;
        while (frames.size == 0) {
            if (spent_) {
                if (!refill(frames)) {
                    break;
                }
            } else if (ready_.empty() ? unopened_ < list_.size() : is_due(ready_.front()->place)) {
                open_next();
            } else if (ready_.empty()) {
                return false;
            } else {
                interleave(frames);
            }
        }
        return true;
    }

    [[nodiscard]] std::vector<std::string> damage() const override {
        std::vector<std::string> messages;
        for (const auto& [index, message] : damage_) {
            messages.push_back(message);
        }
        return messages;
    }

    [[nodiscard]] double progress() const override {
        if (has_stream_ || total_size_ == 0) {
            return -1;
        }
        auto read = static_cast<double>(finished_size_);
        for_each_open([&](const cursor& open) {
            read += std::clamp(open.packets->progress(), 0.0, 1.0) * static_cast<double>(list_[open.index].size);
        });
        return std::min(1.0, read / static_cast<double>(total_size_));
    }

    [[nodiscard]] capture_faults faults() const override {
        capture_faults sum = faults_;
        for_each_open([&](const cursor& open) { add_faults(open, sum); });
        return sum;
    }

private:
    template <typename Visit>
    void for_each_open(Visit visit) const {
        if (spent_) {
            visit(*spent_);
        }
        for (const auto& open : ready_) {
            visit(*open);
        }
    }

    /// Order is judged on the merged stream, and not here.
    static void add_faults(const cursor& from, capture_faults& sum) {
        const capture_faults own = from.packets->faults();
        sum.lost += own.lost;
        sum.wild_timestamps += own.wild_timestamps;
    }

    /// Whether the next capture must be opened before a packet goes to `place`. One that starts at that very time
    /// could wait, and does unless few are open: it may begin with the packet that the last one ends with.
    [[nodiscard]] bool is_due(microtime place) const {
        constexpr std::size_t few = 2;
        if (unopened_ == list_.size()) {
            return false;
        }
        const std::optional<microtime>& due = list_[unopened_].due;
        return due && (*due < place || (*due == place && ready_.size() < few));
    }

    void open_next() {
        const std::size_t index = unopened_++;
        const capture& next = list_[index];
        try {
            std::unique_ptr<source> packets = open_(next, ready_.size());
            if (next.due && list_.size() > 1) {  // A wild time would hold up the rest of its capture.
                packets = with_steady_time(std::move(packets), max_jump_);
            }
            spent_ = std::make_unique<cursor>();
            spent_->index = index;
            spent_->packets = std::move(packets);
            spent_->place = next.due.value_or(0);
        } catch (const std::runtime_error& error) {
            damage_.emplace(index, error.what());
            finished_size_ += next.size;
        }
    }

    /// Reads the spent capture's next burst: straight into `frames`, if no other has a packet to put among its own.
    /// Returns false if it has nothing yet.
    bool refill(packet::burst& frames) {
        const bool alone = ready_.empty();
        packet::burst& into = alone ? frames : spent_->frames;
        if (!spent_->packets->receive(into)) {
            close_spent();
            return true;
        }
        if (into.size == 0) {
            return false;
        }
        if (alone) {
            if (const microtime last = frames.time[frames.size - 1]; !is_due(last)) [[likely]] {
                spent_->reach(last);
                return true;
            }
            spent_->frames = frames;
            frames.size = 0;
        }
        spent_->next = 0;
        make_ready(std::move(spent_));
        return true;
    }

    void make_ready(std::unique_ptr<cursor> from) {
        from->reach(from->frames.time[from->next]);
        ready_.push_back(std::move(from));
        std::ranges::push_heap(ready_, comes_later);
    }

    void close_spent() {
        for (std::string& message : spent_->packets->damage()) {
            damage_.emplace(spent_->index, std::move(message));
        }
        add_faults(*spent_, faults_);
        finished_size_ += list_[spent_->index].size;
        spent_.reset();
    }

    /// Stops where a burst is spent, since its bytes must last until the caller has done with `frames`.
    void interleave(packet::burst& frames) {
        frames.link = ready_.front()->frames.link;
        while (!spent_ && frames.size < packet::burst::capacity && ready_.front()->frames.link == frames.link &&
               !is_due(ready_.front()->place)) {
            std::ranges::pop_heap(ready_, comes_later);
            std::unique_ptr<cursor> first = std::move(ready_.back());
            ready_.pop_back();
            const std::size_t i = first->next++;
            // Two captures are two interfaces.
            const auto interface = static_cast<std::uint16_t>(first->frames.interface[i] + 257 * first->index);
            frames.append(first->frames.frame(i), first->frames.time[i], interface);
            faults_.repeated_packets += !ready_.empty() && ready_.front()->repeats(first->frames, i) ? 1 : 0;
            if (first->next == first->frames.size) {
                spent_ = std::move(first);
            } else {
                make_ready(std::move(first));
            }
        }
    }

    capture_opener open_;  ///< First, as it may own what the open captures use.
    playlist list_;
    std::chrono::seconds max_jump_;
    std::size_t unopened_ = 0;
    std::vector<std::unique_ptr<cursor>> ready_;  ///< A heap of those that have a packet at hand.
    std::unique_ptr<cursor> spent_;               ///< The one that has none, and must be read before any goes on.
    std::multimap<std::size_t, std::string> damage_;
    capture_faults faults_;
    std::uint64_t total_size_ = 0;
    std::uint64_t finished_size_ = 0;
    bool has_stream_ = false;
};

}  // namespace

std::unique_ptr<source> merge_captures(playlist list, std::chrono::seconds max_jump, capture_opener open) {
    return std::make_unique<merged_captures>(std::move(list), max_jump, std::move(open));
}

}  // namespace flowcensus::input
