#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

namespace flowcensus::bins {

enum class method : std::uint8_t { ds, ds_noseq, fs, ps, ps_seq, ps_syn, ps_syn_seq, ps_syn_fin_seq, sh };

/// Which packet can start a flow's record.
enum class opener : std::uint8_t { selected_syn, any_sample };

/// Which later packets are added to a record.
enum class follower : std::uint8_t { coin, every_packet, fin };

/// All that the appliance knows of a method.
struct method_traits {
    method id;
    std::string_view name;
    opener opens;
    follower follows;
    bool takes_p_f;  ///< A method that selects SYNs and does not take p_f selects them at p_p.
    bool takes_p_p;
    bool uses_seq;  ///< Packets between two samples are inferred from their headers.
};

inline constexpr std::array<method_traits, 9> all_methods{{
    {method::ds, "ds", opener::selected_syn, follower::coin, true, true, true},
    {method::ds_noseq, "ds-noseq", opener::selected_syn, follower::coin, true, true, false},
    {method::fs, "fs", opener::selected_syn, follower::every_packet, true, false, false},
    {method::ps, "ps", opener::any_sample, follower::coin, false, true, false},
    {method::ps_seq, "ps-seq", opener::any_sample, follower::coin, false, true, true},
    {method::ps_syn, "ps-syn", opener::selected_syn, follower::coin, false, true, false},
    {method::ps_syn_seq, "ps-syn-seq", opener::selected_syn, follower::coin, false, true, true},
    {method::ps_syn_fin_seq, "ps-syn-fin-seq", opener::selected_syn, follower::fin, true, false, true},
    {method::sh, "sh", opener::any_sample, follower::every_packet, false, true, false},
}};

constexpr const method_traits& traits_of(method id) {
    return all_methods[static_cast<std::size_t>(id)];
}

constexpr std::optional<method> method_named(std::string_view name) {
    for (const method_traits& candidate : all_methods) {
        if (candidate.name == name) {
            return candidate.id;
        }
    }
    return std::nullopt;
}

struct rates {
    double p_f = 1;    ///< The share of flows that the hash selects.
    double p_p = 1;    ///< The chance that the coin samples a packet.
    double audit = 0;  ///< The share of selected flows that are also counted exactly.

    friend bool operator==(const rates&, const rates&) = default;
};

/// The rates at which `id` runs when the user gives `given`. A rate that the method does not take is 1, except that
/// ps-syn and ps-syn-seq select at p_p. Only methods that infer sizes from a SYN onwards have audit flows.
constexpr rates rates_in_force(method id, rates given) {
    const method_traits& traits = traits_of(id);
    const bool selects = traits.opens == opener::selected_syn;
    const double p_p = traits.takes_p_p ? given.p_p : 1;
    const double p_f = traits.takes_p_f ? given.p_f : (selects ? p_p : 1);
    return {p_f, p_p, selects && traits.uses_seq ? given.audit : 0};
}

}  // namespace flowcensus::bins
