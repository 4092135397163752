#include "probe/sampling/vector_path.hpp"

#include <array>

namespace flowcensus::sampling {

vector_rules::vector_rules(const flow_hash& keyed_hash, const packet::decode_options& options)
    : hash(keyed_hash),
      tunnels(options.tunnels),
      vlan_in_key(options.vlan_in_key),
      tunnel_in_key(options.tunnel_in_key) {
    for (unsigned number = 0; tunnels && number <= 0xffff; ++number) {
        const auto port = static_cast<std::uint16_t>(number);
        const packet::udp_tunnel kind = packet::tunnel_on(port, options);
        const std::uint32_t twice = __builtin_bswap16(port) * 0x10001U;
        if (kind != packet::udp_tunnel::none) {
            tunnel_ports.push_back(twice);
        }
        if (kind == packet::udp_tunnel::vxlan) {
            vxlan_ports.push_back(twice);
        } else if (kind == packet::udp_tunnel::gtp) {
            gtp_ports.push_back(twice);
        }
    }
}

std::vector<vector_level> supported_vector_levels() {
    std::vector<vector_level> supported{vector_level::plain};
    if (!__builtin_cpu_supports("bmi") || !__builtin_cpu_supports("bmi2")) {
        return supported;
    }
    if (__builtin_cpu_supports("avx2")) {
        supported.push_back(vector_level::avx2);
    }
    if (__builtin_cpu_supports("avx512bw")) {
        supported.push_back(vector_level::avx512);
    }
    return supported;
}

vector_classifier* vector_classifier_for(vector_level width) {
    constexpr std::array<vector_classifier*, 3> functions{nullptr, classify_avx2, classify_avx512};
    return functions[static_cast<std::size_t>(width)];
}

}  // namespace flowcensus::sampling
