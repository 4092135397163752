#include "analysis/query/flow_filter.hpp"

#include <fmt/core.h>
#include <netinet/in.h>
#include <pcap/pcap.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <span>
#include <string_view>
#include <vector>

#include "base/text/text_file.hpp"
#include "base/text/usage_error.hpp"
#include "base/text/words.hpp"

namespace flowcensus::analysis {
namespace {

/// The words of pcap-filter(7) for lengths, link layers, tunnels and interfaces. Some compile for raw IP, and would
/// then judge the made-up packet.
constexpr auto packet_words = std::to_array<std::string_view>(
    {"len",     "length",  "less",      "greater", "byte",    "ether",    "link",       "fddi",   "tr",
     "wlan",    "ppp",     "slip",      "radio",   "llc",     "vlan",     "mpls",       "pppoed", "pppoes",
     "geneve",  "vxlan",   "broadcast", "gateway", "inbound", "outbound", "ifindex",    "ifname", "on",
     "rnr",     "rulenum", "reason",    "rset",    "ruleset", "srnr",     "subrulenum", "action", "type",
     "subtype", "dir",     "direction", "vpi",     "vci"});

/// The words of `expression`. One that reaches into a header, such as tcp[13], keeps its brackets.
std::vector<std::string_view> filter_words(std::string_view expression) {
    constexpr std::string_view separators = " \t\r\n()!&|=<>+*/%^[]";
    std::vector<std::string_view> words;
    for (std::size_t at = 0; (at = expression.find_first_not_of(separators, at)) != std::string_view::npos;) {
        std::size_t end = std::min(expression.find_first_of(separators, at), expression.size());
        if (text::trim(expression.substr(end)).starts_with('[')) {
            end = std::min(expression.find(']', end), expression.size() - 1) + 1;
        }
        words.push_back(expression.substr(at, end - at));
        at = end;
    }
    return words;
}

[[noreturn]] void refuse_word(std::string_view word) {
    throw text::usage_error(
        fmt::format("--filter asks for {}, but a flow has only addresses, ports and a protocol; use host, net, port, "
                    "portrange, src, dst, ip, ip6, tcp and udp{}",
                    text::in_quotes(word), word == "vlan" || word == "vxlan" ? ", or --by zone" : ""));
}

std::shared_ptr<bpf_program> compiled(const std::string& expression) {
    const std::unique_ptr<pcap_t, decltype(&pcap_close)> raw_ip(pcap_open_dead(DLT_RAW, 128), pcap_close);
    if (!raw_ip) {
        throw std::bad_alloc();
    }
    std::shared_ptr<bpf_program> program(new bpf_program{}, [](bpf_program* done) {
        pcap_freecode(done);
        delete done;
    });
    if (pcap_compile(raw_ip.get(), program.get(), expression.c_str(), 1, PCAP_NETMASK_UNKNOWN) != 0) {
        throw text::usage_error(fmt::format("--filter is {}: {}; give a tcpdump expression, such as 'tcp port 443'",
                                            text::in_quotes(expression), text::printable(pcap_geterr(raw_ip.get()))));
    }
    return program;
}

}  // namespace

flow_filter::flow_filter(std::string expression) : expression_(std::move(expression)) {
    for (const std::string_view word : filter_words(expression_)) {
        if (word.find('[') != std::string_view::npos || std::ranges::count(packet_words, word) != 0) {
            refuse_word(word);
        }
        needs_addresses_ = needs_addresses_ || word == "ip" || word == "ip6";
        names_udp_ = names_udp_ || word.ends_with("udp");
    }
    program_ = compiled(expression_);
    for (const bpf_insn& step : std::span(program_->bf_insns, program_->bf_len)) {
        if (step.code == (BPF_LD | BPF_W | BPF_LEN)) {
            refuse_word("len");
        }
        // Of all that is left, only addresses are loaded as whole words.
        needs_addresses_ = needs_addresses_ || step.code == (BPF_LD | BPF_W | BPF_ABS);
    }
}

bool flow_filter::matches(const flow_key& key, bins::protocol protocol) const {
    const std::uint8_t number = protocol == bins::protocol::udp ? IPPROTO_UDP : IPPROTO_TCP;
    std::array<std::uint8_t, 64> packet{};
    std::size_t ports = 20;
    if (key.ipv6()) {
        packet[0] = 0x60;
        packet[6] = number;
        std::memcpy(&packet[8], key.src.data(), 16);
        std::memcpy(&packet[24], key.dst.data(), 16);
        ports = 40;
    } else {
        packet[0] = 0x45;
        packet[9] = number;
        std::memcpy(&packet[12], key.src.data(), 4);
        std::memcpy(&packet[16], key.dst.data(), 4);
    }
    std::memcpy(&packet[ports], &key.sport_be, 2);
    std::memcpy(&packet[ports + 2], &key.dport_be, 2);
    return bpf_filter(program_->bf_insns, packet.data(), packet.size(), packet.size()) != 0;
}

}  // namespace flowcensus::analysis
