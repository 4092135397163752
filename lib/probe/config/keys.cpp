#include "probe/config/keys.hpp"

#include <algorithm>
#include <array>
#include <concepts>
#include <optional>

#include "probe/config/values.hpp"

namespace flowcensus::config {
namespace {

/// In the order of reader_kind.
constexpr std::array<std::string_view, 3> reader_names{"auto", "pmd", "direct"};

constexpr auto method_names = [] {
    std::array<std::string_view, bins::all_methods.size()> names;
    std::transform(bins::all_methods.begin(), bins::all_methods.end(), names.begin(),
                   [](const bins::method_traits& method) { return method.name; });
    return names;
}();

template <typename Field, typename Value>
void store_in(Field& field, const Value& value) {
    field = static_cast<Field>(value);
}

template <typename Field, typename Value>
void store_in(std::optional<Field>& field, const Value& value) {
    field = static_cast<Field>(value);
}

template <typename Kind, typename Field>
values::shown show_field(const Kind& kind, const Field& field) {
    return kind.show(field);
}

template <typename Kind, typename Field>
values::shown show_field(const Kind& kind, const std::optional<Field>& field) {
    return field ? kind.show(static_cast<decltype(kind.read(entry{}))>(*field)) : values::shown{};
}

template <typename Value>
constexpr bool is_vector = false;
template <typename Item>
constexpr bool is_vector<std::vector<Item>> = true;

/// Joins a kind from values.hpp to the field that `field_of` finds in a settings.
template <typename Kind, typename Accessor>
key key_for(std::string_view name, Kind kind, Accessor field_of) {
    return {name, [=](settings& all, const entry& given) { store_in(field_of(all), kind.read(given)); },
            [=](const settings& all) { return show_field(kind, field_of(all)); },
            is_vector<decltype(kind.read(entry{}))>};
}

}  // namespace

const std::vector<key>& all_keys() {
    using namespace values;
// A pointer to member cannot reach into a nested struct.
#define FIELD(member) ([](auto& all) -> auto& { return all.member; })
    static const std::vector<key> keys{
        key_for("name", label{}, FIELD(name)),
        key_for("input.pcap", paths{}, FIELD(input.pcap)),
        key_for("input.order", choice{input::file_order_names}, FIELD(input.order)),
        key_for("input.ports", devices{}, FIELD(input.ports)),
        key_for("input.interface", label{}, FIELD(input.interface)),
        key_for("input.rx_queues", count{1, 16}, FIELD(input.rx_queues)),
        key_for("input.reader", choice{reader_names}, FIELD(input.reader)),
        key_for("input.rx_descriptors", count{32, 32768}, FIELD(input.rx_descriptors)),
        key_for("input.mbufs", count{0, 1U << 24U}, FIELD(input.mbufs)),
        key_for("input.mtu", count{68, 65535}, FIELD(input.mtu)),
        key_for("input.promiscuous", on_off{}, FIELD(input.promiscuous)),
        key_for("input.tunnels", on_off{}, FIELD(input.decode.tunnels)),
        key_for("input.tunnel_ports", tunnel_ports{}, FIELD(input.decode.tunnel_ports)),
        key_for("input.vlan_in_key", on_off{}, FIELD(input.decode.vlan_in_key)),
        key_for("input.tunnel_in_key", on_off{}, FIELD(input.decode.tunnel_in_key)),
        key_for("input.remove_duplicates", on_off{}, FIELD(input.remove_duplicates)),
        key_for("input.duplicate_window", whole_microseconds{}, FIELD(input.duplicate_window)),
        key_for("sampling.method", choice{method_names}, FIELD(sampling.method)),
        key_for("sampling.p_f", rate{}, FIELD(sampling.rates.p_f)),
        key_for("sampling.p_p", rate{}, FIELD(sampling.rates.p_p)),
        key_for("sampling.prefilter", on_off{}, FIELD(sampling.prefilter)),
        key_for("sampling.inference", choice{inference::kind_names}, FIELD(sampling.inference)),
        key_for("sampling.model", path{}, FIELD(sampling.model)),
        key_for("sampling.audit", share{}, FIELD(sampling.rates.audit)),
        key_for("sampling.seed", count{0, UINT64_MAX}, FIELD(sampling.seed)),
        key_for("sampling.hold", count{0, 1U << 20U}, FIELD(sampling.hold)),
        key_for("sampling.udp", on_off{}, FIELD(sampling.udp)),
        key_for("sampling.udp_timeout", whole_seconds{1}, FIELD(sampling.udp_timeout)),
        key_for("table.size", count{16, most_records}, FIELD(table.size)),
        key_for("table.lcores", count{1, most_table_lcores}, FIELD(table.lcores)),
        key_for("table.budget.link_rate", bit_rate{}, FIELD(table.budget.link_rate)),
        key_for("table.budget.active_flows", count{1, 1'000'000'000'000}, FIELD(table.budget.active_flows)),
        key_for("table.budget.sram_size", bytes{64}, FIELD(table.budget.sram_size)),
        key_for("table.budget.sram_access", access_time{}, FIELD(table.budget.sram_access)),
        key_for("table.budget.dram_access", access_time{}, FIELD(table.budget.dram_access)),
        key_for("table.budget.enforce", on_off{}, FIELD(table.budget.enforce)),
        key_for("bins.seconds", whole_seconds{0}, FIELD(bins.seconds)),
        key_for("bins.follow", count{0, most_follow}, FIELD(bins.follow)),
        key{"bins.carry", [](settings& all, const entry& given) { all.bins.carry = seconds_or_auto::read(given); },
            [](const settings& all) { return seconds_or_auto::show(all.bins.carry); }, false},
        key_for("bins.max_jump", whole_seconds{1}, FIELD(bins.max_jump)),
        key_for("export.directory", path{}, FIELD(output.storage.directory)),
        key_for("export.zstd", on_off{}, FIELD(output.storage.zstd)),
        key_for("export.addresses", on_off{}, FIELD(output.storage.addresses)),
        key_for("export.flow_file_mode", file_mode{}, FIELD(output.storage.flow_file_mode)),
        key_for("export.queue_size", bytes{1}, FIELD(output.storage.queue_bytes)),
        key_for("export.keep_age", whole_seconds{0, true}, FIELD(output.storage.keep_age)),
        key_for("export.keep_size", bytes{0}, FIELD(output.storage.keep_bytes)),
        key_for("export.ipfix", collector_address{}, FIELD(output.ipfix)),
        key_for("export.ipfix_rate", count{1, 1'000'000'000}, FIELD(output.ipfix_rate)),
        key_for("metrics.listen", listen_address{}, FIELD(metrics_listen)),
        key_for("runtime.cpus", cpus{}, FIELD(runtime.cpus)),
        key_for("runtime.ring_size", count{256, 1U << 24U, true}, FIELD(runtime.ring_size)),
        key_for("runtime.user", label{}, FIELD(runtime.user)),
    };
#undef FIELD
    return keys;
}

const key* find_key(std::string_view name) {
    const std::vector<key>& keys = all_keys();
    const auto found = std::find_if(keys.begin(), keys.end(), [&](const key& known) { return known.name == name; });
    return found != keys.end() ? &*found : nullptr;
}

}  // namespace flowcensus::config
