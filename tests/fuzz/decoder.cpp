// The input is a link type (two bytes), a byte of options, and a frame.
#include <vector>

#include "probe/packet/decode.hpp"
#include "target.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
    using namespace flowcensus::packet;
    using flowcensus::fuzz::require;
    if (size < 3) {
        return 0;
    }
    const auto link = static_cast<link_type>(data[0] << 8U | data[1]);
    const decode_options options{(data[2] & 1U) == 0, (data[2] & 2U) != 0, (data[2] & 4U) != 0};
    // A copy, so that a read before the frame is caught as well as one after it.
    const std::vector<std::uint8_t> frame(data + 3, data + size);

    segment first{};
    const decoded outcome = decode(frame, link, options, first);
    require(!describe(outcome).empty(), "every outcome has a name");
    require((outcome.what != verdict::unsupported_link) == is_supported(link), "support depends on the link alone");
    if (outcome.what == verdict::tcp) {
        segment second{};
        std::memset(&second, 0xff, sizeof second);
        decode(frame, link, options, second);
        require(first.key == second.key && first.tcp == second.tcp, "the whole segment is filled");
        require(first.tcp.header_words >= 5, "a TCP header has at least five words");
        require(options.vlan_in_key || options.tunnel_in_key || first.key.zone() == 0, "no zone unless asked for");
    }
    return 0;
}
