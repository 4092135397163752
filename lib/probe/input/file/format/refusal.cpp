#include "probe/input/file/format/refusal.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <string_view>

#include "base/text/text_file.hpp"
#include "base/text/words.hpp"
#include "probe/packet/decode.hpp"

namespace flowcensus::input {
namespace {

using namespace std::string_view_literals;

struct foreign_format {
    std::string_view magic;
    std::string_view name;
    std::string_view unpacker = {};  ///< Writes the contents to standard output. Without one, editcap converts it.
    std::size_t offset = 0;
};

constexpr auto foreign_formats = std::to_array<foreign_format>({
    {"snoop\0\0\0"sv, "a snoop capture"},
    {"GMBU", "a Microsoft Network Monitor capture"},
    {"RTSS", "a Microsoft Network Monitor capture"},
    {"XCP\0"sv, "a NetXRay or Windows Sniffer capture"},
    {"TRSNIFF data", "a Sniffer capture"},
    {"\177ver", "an OmniPeek capture"},
    {"ObserverPktBuffer", "a Viavi Observer capture"},
    {"iptrace ", "an AIX iptrace capture"},
    {"TR\0\x64\0\0\0"sv, "an HP-UX nettl capture"},
    {"\xaa\xaa\xaa\xaa", "a 5View capture"},
    {"\3757zXZ\0"sv, "compressed with xz", "xz -dc"},
    {"BZh", "compressed with bzip2", "bzip2 -dc"},
    {"\x04\x22\x4d\x18", "compressed with lz4", "lz4 -dc"},
    {"\x89LZO", "compressed with lzop", "lzop -dc"},
    {"\x1f\x9d", "compressed with compress", "gzip -dc"},
    {"PK\3\4", "a zip archive", "unzip -p"},
    {"7z\xbc\xaf", "a 7-Zip archive", "7z e -so"},
    {"ustar", "a tar archive", "tar -xOf", 257},
});

bool resembles_text(std::span<const std::uint8_t> start) {
    return std::ranges::all_of(start, [](std::uint8_t c) { return c >= ' ' || std::isspace(c) != 0; });
}

}  // namespace

std::string explain_format(std::span<const std::uint8_t> start, compression packing, const std::string& path) {
    start = start.first(std::min(start.size(), telling_size));
    const std::string_view bytes(reinterpret_cast<const char*>(start.data()), start.size());
    const std::string file = path == "-" ? "FILE" : text::shell_word((path.starts_with('-') ? "./" : "") + path);
    for (const foreign_format& format : foreign_formats) {
        if (bytes.size() < format.offset || !bytes.substr(format.offset).starts_with(format.magic)) {
            continue;
        }
        if (format.unpacker.empty()) {
            return fmt::format("this is {}, which is not read; convert it with: editcap -F pcapng {} converted.pcapng",
                               format.name, file);
        }
        return fmt::format("this is {}; read it with: {} {} | flowcensus run --pcap -", format.name, format.unpacker,
                           file);
    }
    if (packing != compression::none && (bytes.starts_with("\x1f\x8b") || bytes.starts_with("\x28\xb5\x2f\xfd"))) {
        return fmt::format("this is compressed twice; read it with: {} -dc {} | flowcensus run --pcap -",
                           packing == compression::gzip ? "gzip" : "zstd", file);
    }
    if (bytes.starts_with("\x0c\xa5")) {
        return "this is an nfdump file, which holds flow records; give a capture of packets, in pcap or pcapng";
    }
    if (resembles_text(start)) {
        return "this is text, not a pcap or pcapng capture; tcpdump and tshark write a capture when given -w";
    }
    return fmt::format(
        "this is not a pcap or pcapng capture; if Wireshark opens it, convert it with: "
        "editcap -F pcapng {} converted.pcapng",
        file);
}

std::string explain_link(packet::link_type link) {
    return fmt::format("{} is not supported; capture on an Ethernet, Linux cooked, raw IP, loopback, PPP or HDLC link",
                       packet::describe({packet::verdict::unsupported_link, static_cast<std::uint16_t>(link)}));
}

}  // namespace flowcensus::input
