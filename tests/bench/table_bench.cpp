#include <benchmark/benchmark.h>
#include <fmt/core.h>
#include <rte_hash.h>
#include <rte_malloc.h>
#include <sys/mman.h>
#include <unistd.h>

#include <chrono>
#include <cmath>
#include <cstring>
#include <fstream>
#include <random>
#include <stdexcept>

#include "benches.hpp"
#include "probe/table/flow_table.hpp"

namespace flowcensus::bench {
namespace {

/// Keys are made outside the timed part, a batch at a time, so they are in cache as they would be from a ring.
constexpr std::size_t batch_size = 1024;
constexpr std::uint32_t segment_bytes = 1448;

flow_key key_of(std::uint64_t flow) {
    const std::uint64_t addresses = (flow + 1) * 0x9e3779b97f4a7c15ULL;
    flow_key key{.sport_be = static_cast<std::uint16_t>(flow), .dport_be = 0xbb01};
    std::memcpy(key.src.data(), &addresses, 4);
    std::memcpy(key.dst.data(), reinterpret_cast<const char*>(&addresses) + 4, 4);
    return key;
}

template <class Prepare, class Work>
void time_batches(benchmark::State& state, Prepare prepare, Work work) {
    while (state.KeepRunning()) {
        prepare();
        const auto start = std::chrono::steady_clock::now();
        work();
        state.SetIterationTime(std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count());
    }
    state.SetItemsProcessed(state.iterations() * static_cast<std::int64_t>(batch_size));
}

double resident_bytes() {
    double mapped = 0;
    double resident = 0;
    std::ifstream("/proc/self/statm") >> mapped >> resident;
    return resident * double(getpagesize());
}

/// A table that holds `flows` bulk transfers, each sampled at `p_p`.
class filled_table {
public:
    filled_table(std::size_t flows, double p_p)
        : table_({.capacity = flows,
                  .inference = inference::kind::model,
                  .model = inference::load_model(""),
                  .infers = p_p < 1}),
          flows_(flows),
          p_p_(p_p) {
        table_.open_bin(1, 0, {.p_p = p_p});
        const double before = resident_bytes();
        std::vector<sampling::sample> syns;
        for (std::size_t flow = 0; flow < flows; ++flow) {
            syns.push_back({{key_of(flow), {.flags = packet::tcp_syn, .header_words = 10}}, stamp()});
            if (syns.size() == batch_size || flow + 1 == flows) {
                table_.add(syns);
                syns.clear();
            }
        }
        bytes_a_flow_ = (resident_bytes() - before) / double(flows);
    }

    void measure(benchmark::State& state, bool hits) {
        const std::uint64_t& fate = hits ? table_.tally().recorded : table_.tally().untracked;
        const std::uint64_t before = fate;
        std::vector<sampling::sample> batch(batch_size);
        time_batches(
            state, [&] { std::generate(batch.begin(), batch.end(), [&] { return next_sample(hits); }); },
            [&] { table_.add(batch); });
        state.counters["bytes_a_flow"] = bytes_a_flow_;
        if (fate - before != state.iterations() * batch_size) {
            state.SkipWithError("the table gave a wrong answer");
        }
    }

private:
    std::uint64_t stamp() { return sampling::sample::stamp_of(++now_, 1); }

    /// Flows take turns in a scattered order. State for each would compete with the table for the cache.
    sampling::sample next_sample(bool hit) {
        const std::size_t flow = hit ? turn_ % flows_ * 2'654'435'761 % flows_ : flows_ + random_() % flows_;
        const auto mean_gap = static_cast<std::uint32_t>(std::lround(1 / p_p_));
        const auto sent = static_cast<std::uint32_t>(turn_ / flows_ * mean_gap + 1 + random_() % mean_gap);
        turn_ += hit ? 1 : 0;
        const packet::tcp_fields tcp{.seq = 1 + (sent - 1) * segment_bytes,
                                     .ack = 1,
                                     .payload = segment_bytes,
                                     .ip_id = static_cast<std::uint16_t>(flow % 2 == 0 ? sent : random_()),
                                     .flags = packet::tcp_ack,
                                     .header_words = 8};
        return {{key_of(flow), tcp}, stamp()};
    }

    table::flow_table table_;
    std::size_t flows_;
    std::uint64_t turn_ = 0;
    double p_p_;
    double bytes_a_flow_ = 0;
    microtime now_ = 0;
    std::mt19937_64 random_{1};
};

/// A table that is too small for its traffic. Each bin brings a third as many flows as it holds, of five packets each,
/// and one in sixteen never ends. So samples insert, hit and evict while closed bins are drained and carried.
class churning_table {
public:
    explicit churning_table(std::size_t flows)
        : table_({.capacity = flows, .places = places, .carry = 30 * minute}), flows_a_bin_(flows / 3) {
        table_.open_bin(1, 0, {});
        while (bins_ < 2 * followed) {
            prepare();
            step();
        }
    }

    /// Each run is of whole bins, so that it has its share of every kind of work.
    void measure(benchmark::State& state) {
        std::size_t steps = 0;
        while (state.KeepRunning()) {
            std::chrono::duration<double> spent{0};
            for (const std::uint64_t bin = bins_; bins_ == bin; ++steps) {
                prepare();
                const auto start = std::chrono::steady_clock::now();
                step();
                spent += std::chrono::steady_clock::now() - start;
            }
            state.SetIterationTime(spent.count());
        }
        state.SetItemsProcessed(static_cast<std::int64_t>(steps * batch_.size()));
        if (table_.carried() == 0 || evicted_ == 0) {
            state.SkipWithError("the table neither carried nor evicted");
        }
    }

private:
    static constexpr microtime minute = 60 * micros_per_second;
    static constexpr std::uint64_t followed = 5;
    static constexpr unsigned places = followed + 1;
    static constexpr std::uint32_t packets = 5;

    static table::bin_place place_of(std::uint64_t bin) { return static_cast<table::bin_place>(1 + bin % places); }

    /// A flow's packets lie a tenth of a bin apart.
    void prepare() {
        for (std::size_t i = 0; i < batch_.size(); ++i) {
            const auto packet = static_cast<std::uint32_t>(i % packets);
            flow_ += packet == 0 ? 1 : 0;
            const std::uint64_t flow = flow_ - packet * flows_a_bin_ / 10;
            const bool ends = packet + 1 == packets && flow % 16 != 0;
            const std::uint8_t flags = packet == 0 ? packet::tcp_syn : (ends ? packet::tcp_fin : packet::tcp_ack);
            const auto time = static_cast<microtime>(flow_ * minute / flows_a_bin_);
            batch_[i] = {{key_of(flow), {.seq = packet != 0 ? 1U : 0U, .flags = flags, .header_words = 8}},
                         sampling::sample::stamp_of(time, 1)};
        }
    }

    void step() {
        table_.add(batch_);
        if (flow_ / flows_a_bin_ == bins_) {
            return;
        }
        ++bins_;
        table_.open_bin(place_of(bins_), 0, {});
        if (bins_ >= followed) {
            const table::bin_place place = place_of(bins_ - followed);
            const table::closing_time closing{static_cast<microtime>(bins_) * minute, followed * minute};
            table::bin_drain& drain = table_.drain();
            drain.start({.place = place, .sequence = bins_, .closing = closing, .thresholds = table_.close_bin(place)});
            while (drain.has_rows()) {
                drain.rows(rows_);
            }
            while (drain.has_revisions()) {
                drain.revisions(revised_);
            }
            evicted_ += drain.result().evicted_flows[bins::protocol::tcp];
        }
    }

    table::flow_table table_;
    std::uint64_t flows_a_bin_;
    std::uint64_t flow_ = 0;
    std::uint64_t bins_ = 0;
    std::uint64_t evicted_ = 0;
    std::vector<sampling::sample> batch_{batch_size / packets * packets};
    std::array<bins::flow_record, 64> rows_{};
    std::array<bins::revised_flow, 64> revised_{};
};

/// The cache lines that the flow table must reach for a sample, with no hashing, matching or counting: the time that
/// this machine's memory sets as its floor.
class bare_memory {
public:
    explicit bare_memory(std::size_t flows)
        : flows_(flows), tags_(flows / 9 + 1, true), numbers_(flows / 9 + 1, true), records_(flows, true) {}

    void measure(benchmark::State& state, bool hits) {
        std::vector<std::size_t> buckets(batch_size);
        std::vector<std::size_t> slots(batch_size);
        const auto prepare = [&] {
            std::generate(buckets.begin(), buckets.end(), [&] { return random_() % flows_ / 9; });
            std::generate(slots.begin(), slots.end(), [&] { return random_() % flows_; });
        };
        time_batches(state, prepare, [&] {
            reach<false>(buckets, tags_);
            if (hits) {
                reach<false>(buckets, numbers_);
                reach<true>(slots, records_);
            }
        });
    }

private:
    template <bool Write, class Element>
    static void reach(const std::vector<std::size_t>& places, const posix::page_array<Element>& array) {
        constexpr std::size_t run = 256;
        const auto each_line = [&](std::size_t first, auto visit) {
            for (std::size_t i = first; i < first + run; ++i) {
                for (std::size_t offset = 0; offset < sizeof(Element); offset += 64) {
                    visit(array.data()[places[i]].data() + offset);
                }
            }
        };
        for (std::size_t first = 0; first < places.size(); first += run) {
            each_line(first, [](const std::uint8_t* line) { asm volatile("prefetcht0 %0" : : "m"(*line)); });
            each_line(first, [](volatile std::uint8_t* line) {
                const std::uint8_t seen = *line;
                if constexpr (Write) {
                    *line = seen + 1;
                }
            });
        }
    }

    std::size_t flows_;
    posix::page_array<std::array<std::uint8_t, sizeof(table::tag_bucket)>> tags_;
    posix::page_array<std::array<std::uint8_t, 64>> numbers_;
    posix::page_array<std::array<std::uint8_t, sizeof(table::flow_state)>> records_;
    std::mt19937_64 random_{1};
};

/// An EAL heap on transparent huge pages, which is what the flow table has. Returns its socket id.
int make_large_page_heap(const std::string& name, std::size_t least_bytes) {
    constexpr std::size_t page = 2U << 20U;
    const std::size_t bytes = (least_bytes / page + 1) * page;
    void* memory = std::aligned_alloc(page, bytes);
    if (memory == nullptr || rte_malloc_heap_create(name.c_str()) != 0) {
        throw std::runtime_error("cannot make a heap for rte_hash");
    }
    madvise(memory, bytes, MADV_HUGEPAGE);
    std::memset(memory, 0, bytes);
    if (rte_malloc_heap_memory_add(name.c_str(), memory, bytes, nullptr, 0, page) != 0) {
        throw std::runtime_error("cannot fill the heap for rte_hash");
    }
    return rte_malloc_heap_get_socket(name.c_str());
}

/// With 16 bytes a key holds only IPv4; with 40 it is the flow table's.
class filled_rte_hash {
public:
    filled_rte_hash(std::size_t flows, std::uint32_t key_bytes) : flows_(flows), key_bytes_(key_bytes) {
        const std::string name = fmt::format("hash{}", key_bytes);
        // A cuckoo table refuses keys before it is full.
        const std::size_t entries = flows + flows / 8;
        const rte_hash_parameters shape{
            .name = name.c_str(),
            .entries = static_cast<std::uint32_t>(entries),
            .key_len = key_bytes,
            .socket_id = make_large_page_heap(name, entries * (key_bytes + 48) + (1U << 20U))};
        hash_.reset(rte_hash_create(&shape));
        for (std::size_t flow = 0; flow < flows; ++flow) {
            const flow_key key = packed_key(flow);
            if (!hash_ || rte_hash_add_key(hash_.get(), &key) < 0) {
                throw std::runtime_error("cannot fill the rte_hash");
            }
        }
    }

    void measure(benchmark::State& state, bool hits) {
        std::vector<flow_key> keys(batch_size);
        std::vector<const void*> pointers(batch_size);
        std::vector<std::int32_t> places(batch_size);
        const auto prepare = [&] {
            for (std::size_t i = 0; i < batch_size; ++i) {
                keys[i] = packed_key(random_() % flows_ + (hits ? 0 : flows_));
                pointers[i] = &keys[i];
            }
        };
        time_batches(state, prepare, [&] {
            for (std::size_t i = 0; i < batch_size; i += RTE_HASH_LOOKUP_BULK_MAX) {
                rte_hash_lookup_bulk(hash_.get(), &pointers[i], RTE_HASH_LOOKUP_BULK_MAX, &places[i]);
            }
        });
        if (std::any_of(places.begin(), places.end(), [hits](std::int32_t place) { return (place >= 0) != hits; })) {
            state.SkipWithError("rte_hash gave a wrong answer");
        }
    }

private:
    [[nodiscard]] flow_key packed_key(std::uint64_t flow) const {
        flow_key key = key_of(flow);
        if (key_bytes_ < sizeof key) {
            std::memcpy(&key.src[4], key.dst.data(), 4);
            std::memcpy(&key.src[8], &key.sport_be, 2);
            std::memcpy(&key.src[10], &key.dport_be, 2);
        }
        return key;
    }

    std::size_t flows_;
    std::uint32_t key_bytes_;
    std::unique_ptr<rte_hash, void (*)(rte_hash*)> hash_{nullptr, rte_hash_free};
    std::mt19937_64 random_{1};
};

template <class Fixture>
void register_lookups(const std::string& name, const std::function<Fixture&()>& fixture, bool hits) {
    benchmark::RegisterBenchmark(fmt::format("table/{}/{}", name, hits ? "hit" : "miss").c_str(),
                                 [=](benchmark::State& state) { fixture().measure(state, hits); })
        ->UseManualTime()
        ->Iterations(2000);
}

}  // namespace

void register_table(std::size_t flows) {
    const auto exact = on_demand<filled_table>(flows, 1.0);
    const auto short_keys = on_demand<filled_rte_hash>(flows, 16U);
    const auto long_keys = on_demand<filled_rte_hash>(flows, 40U);
    const auto memory = on_demand<bare_memory>(flows);
    for (const bool hits : {true, false}) {
        register_lookups("memory", memory, hits);
        register_lookups("exact", exact, hits);
        register_lookups("rte_hash16", short_keys, hits);
        register_lookups("rte_hash40", long_keys, hits);
    }
    register_lookups("model", on_demand<filled_table>(flows, 0.1), true);
    benchmark::RegisterBenchmark("table/churn", [churning = on_demand<churning_table>(flows)](
                                                    benchmark::State& state) { churning().measure(state); })
        ->UseManualTime()
        ->Iterations(1);
}

}  // namespace flowcensus::bench
