// The input is a link type (two bytes), a byte of options, and a frame.
#include <cstring>
#include <map>
#include <vector>

#include "probe/packet/decode.hpp"
#include "support/path_agreement.hpp"
#include "target.hpp"

namespace flowcensus::fuzz {
namespace {

/// The frame goes in a burst beside its first half, so that the lanes part ways. `variant` stands for `options`.
void compare_paths(std::span<const std::uint8_t> frame, const packet::decode_options& options, unsigned variant) {
    static const sampling::flow_hash hash(1);
    static std::map<std::pair<unsigned, sampling::vector_level>, sampling::classifier> paths;
    packet::burst frames{{frame.data(), frame.data()}, {std::uint32_t(frame.size()), std::uint32_t(frame.size() / 2)}};
    for (const sampling::vector_level width : sampling::supported_vector_levels()) {
        auto& path =
            paths.try_emplace({variant, width}, hash, sampling::classifier_options{options, width}).first->second;
        const std::string_view fault = tests::disagreement(path, hash, options, frames, 0b11, {1U << 31U, 1U << 30U});
        require(fault.empty(), fault);
    }
}

}  // namespace
}  // namespace flowcensus::fuzz

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace flowcensus::packet;
    using flowcensus::fuzz::require;
    if (size < 3) {
        return 0;
    }
    const auto link = static_cast<link_type>(data[0] << 8U | data[1]);
    decode_options options{(data[2] & 1U) == 0, (data[2] & 2U) != 0, (data[2] & 4U) != 0};
    // Seeds have the tunnels without a usual port on these two.
    options.tunnel_ports = {{udp_tunnel::hp_erm, 7932}, {udp_tunnel::juniper, 30030}};
    // A copy, so that a read before the frame is caught as well as one after it.
    const std::vector<std::uint8_t> frame(data + 3, data + size);

    flowcensus::fuzz::compare_paths(frame, options, data[2] & 7U);

    segment first{};
    const decoded outcome = decode(frame, link, options, first);
    require(!describe(outcome).empty(), "every outcome has a name");
    require(outcome.what == verdict::unsupported_link || is_supported(link), "only a supported link is decoded");
    path_of(frame, link, options);
    if (const tunnel_port found = service_of(frame, link, options); found.kind != udp_tunnel::none) {
        require(outcome.what == verdict::udp && options.tunnels, "only unopened UDP can hide a tunnel");
    }
    if (outcome.what == verdict::tcp || outcome.what == verdict::udp) {
        segment second{};
        std::memset(&second, 0xff, sizeof second);
        decode(frame, link, options, second);
        require(first.key == second.key && first.tcp == second.tcp, "the whole segment is filled");
        require(outcome.what == verdict::udp ? first.tcp.udp() : first.tcp.header_words >= 5,
                "a TCP header has at least five words, and a UDP header two");
        require(outcome.transport + 8 <= frame.size() &&
                    std::memcmp(&frame[outcome.transport], &first.key.sport_be, 2) == 0,
                "the ports are where the header is said to be");
        require(options.vlan_in_key || options.tunnel_in_key || first.key.zone() == 0, "no zone unless asked for");
    }
    return 0;
}
