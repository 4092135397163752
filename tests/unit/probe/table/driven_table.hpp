#pragma once

#include <cmath>
#include <cstring>

#include <vector>

#include "probe/table/flow_table.hpp"

namespace flowcensus::table {

using packet::tcp_ack;
using packet::tcp_fin;
using packet::tcp_rst;
using packet::tcp_syn;
using sampling::sample;

inline constexpr microtime minute = 60 * micros_per_second;

inline sample sample_of(std::uint32_t flow, std::uint8_t flags, std::uint32_t seq = 0, std::uint32_t payload = 0,
                        microtime time = 0, std::uint8_t marks = 1) {
    sample made{{.tcp = {.seq = seq, .payload = payload, .flags = flags}}, sample::stamp_of(time, marks)};
    std::memcpy(made.segment.key.src.data(), &flow, sizeof flow);
    return made;
}

inline std::uint32_t flow_of(const flow_key& key) {
    std::uint32_t flow = 0;
    std::memcpy(&flow, key.src.data(), sizeof flow);
    return flow;
}

inline std::vector<sample> syns_of(std::uint32_t first, std::uint32_t count, microtime time = 0) {
    std::vector<sample> syns;
    syns.reserve(count);
    for (std::uint32_t flow = first; flow < first + count; ++flow) {
        syns.push_back(sample_of(flow, tcp_syn, 0, 0, time));
    }
    return syns;
}

struct written_bin {
    std::vector<bins::flow_record> flows;
    std::vector<bins::revised_flow> revised;
    double p_f;
    double udp_p_f;
    drained_bin totals;
};

inline written_bin drained(flow_table& table, departure leaving) {
    leaving.thresholds = table.close_bin(leaving.place);
    written_bin bin{.p_f = sampling::share_at(leaving.thresholds[bins::protocol::tcp]),
                    .udp_p_f = sampling::share_at(leaving.thresholds[bins::protocol::udp])};
    bin_drain& drain = table.drain();
    drain.start(leaving);
    for (std::array<bins::flow_record, 50> some{}; drain.has_rows();) {
        bin.flows.insert(bin.flows.end(), some.begin(), some.begin() + drain.rows(some));
    }
    for (std::array<bins::revised_flow, 7> some{}; drain.has_revisions();) {
        bin.revised.insert(bin.revised.end(), some.begin(), some.begin() + drain.revisions(some));
    }
    bin.totals = drain.result();
    return bin;
}

inline written_bin drained(flow_table& table, bin_place place = 1, microtime now = 0) {
    return drained(table, {.place = place, .closing = {now, now}});
}

/// A table of one-minute bins, each of which is written as soon as it ends.
class driven_table {
public:
    explicit driven_table(table_options options, const bins::rates& first = {})
        : table(with_two_places(std::move(options))) {
        table.open_bin(1, 0, first);
        rates_ = first;
    }

    void add(const std::vector<sample>& samples) { table.add(samples); }
    [[nodiscard]] microtime now() const { return static_cast<microtime>(written.size()) * minute; }

    void change_rates(const bins::rates& next) {
        rates_ = next;
        ++generation_;
    }

    const written_bin& next_minute() {
        table.open_bin(place_of(written.size() + 1), generation_, rates_, now() + minute);
        return write(false);
    }
    const written_bin& finish() { return write(true); }

    /// The estimate of the link's packets in flows, from all the rows and revisions.
    [[nodiscard]] double packets(bins::protocol which = bins::protocol::tcp) const {
        double sum = 0;
        for (const written_bin& bin : written) {
            for (const bins::flow_record& row : bin.flows) {
                sum += row.protocol == which ? row.size / (which == bins::protocol::tcp ? bin.p_f : bin.udp_p_f) : 0;
            }
            for (const bins::revised_flow& flow : bin.revised) {
                const bins::revision& change = flow.change;
                sum += change.protocol == which ? (change.after.size - change.before.size) / change.p_f : 0;
            }
        }
        return sum;
    }

    flow_table table;
    std::vector<written_bin> written;

private:
    static table_options with_two_places(table_options options) {
        options.places = 2;
        return options;
    }
    static bin_place place_of(std::size_t bin) { return static_cast<bin_place>(1 + bin % 2); }

    const written_bin& write(bool last) {
        const std::size_t bin = written.size();
        return written.emplace_back(
            drained(table, {place_of(bin), bin, 60 * std::ssize(written), {now() + minute, minute}, last}));
    }

    bins::rates rates_;
    unsigned generation_ = 0;
};

/// The mean of independent trials, and its standard error.
class trial_mean {
public:
    void add(double value) {
        ++count_;
        sum_ += value;
        squares_ += value * value;
    }
    [[nodiscard]] double value() const { return sum_ / count_; }
    [[nodiscard]] double error() const { return std::sqrt((squares_ / count_ - value() * value()) / (count_ - 1)); }

private:
    double count_ = 0;
    double sum_ = 0;
    double squares_ = 0;
};

}  // namespace flowcensus::table
