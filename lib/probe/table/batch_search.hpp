#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <span>

#include "base/prefetch.hpp"
#include "probe/sampling/sample.hpp"
#include "probe/table/flow_store.hpp"

namespace flowcensus::table {

/// Takes the first steps of a search for many samples at once, and starts fetching their records.
///
/// A search makes up to three dependent reads: tags, the record's number, the record. Each is started for the whole
/// batch in a loop that does little else, because a prefetch that misses the TLB cannot retire: between longer
/// stretches of work, only one or two would be under way at a time.
class batch_search {
public:
    static constexpr std::size_t capacity = 128;

    struct candidate {
        std::uint32_t sample;  ///< Its place in the batch.
        slot record;           ///< The one whose hash bits match, or no_slot.
    };

    struct plan {
        bool sifts;      ///< The tags first rule out the misses. Where there are few, the tags are a read too many.
        bool any_opens;  ///< Any sample may start a flow, and not only a SYN or UDP.
        bool detailed;   ///< Every flow needs its second line.
    };

    batch_search(const flow_store& store, std::span<const sampling::sample> samples, plan how) {
        const tag_index& index = store.index;
        if (how.sifts || !index.can_guess()) {
            locate(index, samples, &tag_index::tags_of);
            sift(index, samples, how.any_opens);
            read_numbers(index);
        } else {
            locate(index, samples, &tag_index::numbers_of);
            guess(index, samples.size());
        }
        fetch_records(store.pool, samples, how.detailed);
    }

    [[nodiscard]] tag_index::address address_of(std::size_t sample) const { return addresses_[sample]; }
    [[nodiscard]] bool any_ipv6() const { return any_ipv6_; }

    /// The samples that may have a record or start one, in order.
    [[nodiscard]] std::span<const candidate> candidates() const { return {candidates_.data(), candidate_count_}; }
    /// The rest.
    [[nodiscard]] std::span<const std::uint32_t> misses() const { return {misses_.data(), miss_count_}; }

private:
    [[gnu::always_inline]] void locate(const tag_index& index, std::span<const sampling::sample> samples,
                                       const void* (tag_index::*first_read)(tag_index::address) const) {
        std::uint32_t scopes = 0;
        for (std::size_t i = 0; i < samples.size(); ++i) {
            scopes |= samples[i].segment.key.scope;
            const tag_index::address at = index.address_of(samples[i].segment.key);
            addresses_[i] = at;
            prefetch((index.*first_read)(at));
        }
        any_ipv6_ = (scopes & flow_key::ipv6_bit) != 0;
    }

    /// Real traffic mixes hits and misses at random, so there is no branch on which a sample is.
    void sift(const tag_index& index, std::span<const sampling::sample> samples, bool any_opens) {
        // Not 0 for a tag that a sample of this batch may have put in the index by then.
        std::array<std::uint8_t, 256> opened;
        opened.fill(any_opens ? 1 : 0);
        std::size_t kept = 0;
        for (std::uint32_t i = 0; i < samples.size(); ++i) {
            const tag_index::address at = addresses_[i];
            const packet::tcp_fields& tcp = samples[i].segment.tcp;
            if (tcp.syn()) [[unlikely]] {
                opened[at.tag()] = 1;
            }
            const unsigned leads = index.leads_of(at);
            leads_[i] = leads;
            candidates_[kept].sample = i;
            misses_[i - kept] = i;
            kept += (leads | opened[at.tag()] | unsigned{tcp.udp()}) != 0 ? 1 : 0;
        }
        candidate_count_ = kept;
        miss_count_ = samples.size() - kept;
    }

    void read_numbers(const tag_index& index) {
        const std::span found(candidates_.data(), candidate_count_);
        for (const candidate& each : found) {
            prefetch(index.numbers_of(addresses_[each.sample]));
        }
        for (candidate& each : found) {
            each.record = index.likely_slot(addresses_[each.sample], leads_[each.sample]);
        }
    }

    /// Only the samples for which there is no guess need the tags.
    void guess(const tag_index& index, std::size_t count) {
        std::array<std::uint32_t, capacity> unsure;
        std::size_t unsure_count = 0;
        for (std::uint32_t i = 0; i < count; ++i) {
            const slot guessed = index.guess_slot(addresses_[i]);
            candidates_[i] = {i, guessed};
            if (guessed == no_slot) [[unlikely]] {
                prefetch(index.tags_of(addresses_[i]));
                unsure[unsure_count++] = i;
            }
        }
        for (const std::uint32_t i : std::span(unsure.data(), unsure_count)) {
            candidates_[i].record = index.likely_slot(addresses_[i], index.leads_of(addresses_[i]));
        }
        candidate_count_ = count;
        miss_count_ = 0;
    }

    void fetch_records(const record_pool& pool, std::span<const sampling::sample> samples, bool detailed) const {
        const auto any_slot = [](const candidate& each) { return each.record != no_slot ? each.record : 0; };
        if (!detailed && !any_ipv6_) {
            for (const candidate& each : candidates()) {
                prefetch(&pool[any_slot(each)]);
            }
            return;
        }
        for (const candidate& each : candidates()) {
            const bool both = detailed || samples[each.sample].segment.key.ipv6();
            prefetch(&pool[any_slot(each)]);
            prefetch(&pool.detail(any_slot(each) & -slot{both}));
        }
    }

    std::array<tag_index::address, capacity> addresses_;
    std::array<unsigned, capacity> leads_;
    std::array<candidate, capacity> candidates_;
    std::array<std::uint32_t, capacity> misses_;
    std::size_t candidate_count_;
    std::size_t miss_count_;
    bool any_ipv6_;
};

}  // namespace flowcensus::table
