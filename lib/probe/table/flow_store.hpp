#pragma once

#include <span>
#include <vector>

#include "probe/sampling/sample.hpp"
#include "probe/table/cohort.hpp"
#include "probe/table/record_pool.hpp"
#include "probe/table/tag_index.hpp"

namespace flowcensus::table {

/// The records, the index that finds them, and the cohorts that they belong to.
class flow_store {
public:
    explicit flow_store(const table_options& options)
        : index(options.capacity, options.seed, options.memory.sram_bytes, options.resident),
          pool(options),
          first_carried_(
              static_cast<cohort_id>(id_of(static_cast<bin_place>(options.places), bins::protocol::udp) + 1)),
          cohorts_(first_carried_ + carried_generations + 1) {}

    static cohort_id id_of(bin_place place, bins::protocol protocol) {
        return static_cast<cohort_id>(2 * place + static_cast<unsigned>(protocol));
    }
    /// Where flows that go on under `rules` are carried.
    [[nodiscard]] cohort_id carried_id(const cohort& rules) const {
        const bool udp = rules.protocol == bins::protocol::udp;
        return static_cast<cohort_id>(first_carried_ +
                                      (udp ? carried_generations : rules.generation % carried_generations));
    }

    cohort& operator[](cohort_id id) { return cohorts_[id]; }
    const cohort& operator[](cohort_id id) const { return cohorts_[id]; }
    cohort& owner_of(slot at) { return cohorts_[pool.cohort_of(at)]; }
    std::span<cohort> all_cohorts() { return cohorts_; }
    [[nodiscard]] std::span<const cohort> bin_cohorts() const { return std::span(cohorts_).first(first_carried_); }

    [[nodiscard]] std::size_t records_of(bins::protocol protocol) const { return records_[protocol]; }
    [[nodiscard]] std::size_t records_of(bin_place place) const {
        return cohorts_[id_of(place, bins::protocol::tcp)].records +
               cohorts_[id_of(place, bins::protocol::udp)].records;
    }

    slot find(const packet::segment& packet, tag_index::address at, access_counts& accesses) const {
        return index.find(at, accesses, [&](slot candidate) { return pool.matches(candidate, packet); });
    }

    /// A new record for the flow of `packet`; no_slot if the pool or the index has no room.
    slot insert(const packet::segment& packet, tag_index::address at, cohort_id owner, sampling::hash_value hash,
                access_counts& accesses) {
        if (pool.room() == 0 || !index.insert(at, pool.next(), accesses)) {
            return no_slot;
        }
        const slot taken = pool.take(owner, hash);
        pool.reset(taken, packet).cohort = owner;
        ++cohorts_[owner].records;
        ++records_[cohorts_[owner].protocol];
        return taken;
    }

    /// The record stays with its cohort, but no packet finds it.
    void unlink(slot record, tag_index::address at, access_counts& accesses) {
        if (pool[record].cohort != 0) {
            index.erase(at, record, accesses);
            pool[record].cohort = 0;
        }
    }

    void remove(slot record, tag_index::address at, access_counts& accesses) {
        unlink(record, at, accesses);
        --owner_of(record).records;
        --records_[owner_of(record).protocol];
        pool.release(record);
    }
    void remove(slot record, access_counts& accesses) {
        remove(record, index.address_of(pool.key_of(record)), accesses);
    }

    /// `record` must be linked.
    void move(slot record, cohort_id owner) {
        --owner_of(record).records;
        ++cohorts_[owner].records;
        pool.set_cohort(record, owner);
        pool[record].cohort = owner;
    }

    tag_index index;
    record_pool pool;

private:
    /// More than are in use at once, so that one whose coin is gone can be emptied while its successor fills.
    static constexpr unsigned carried_generations = 2 * sampling::generation_count;

    cohort_id first_carried_;
    std::vector<cohort> cohorts_;
    per_protocol<std::size_t> records_;
};

}  // namespace flowcensus::table
