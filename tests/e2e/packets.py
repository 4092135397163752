"""Builds packets and capture files byte by byte. A layer is (EtherType, bytes); a wrapper maps one to another."""
import struct

SYN, ACK, FIN = 0x02, 0x10, 0x01
IPV4, IPV6, BRIDGED, MPLS = 0x0800, 0x86DD, 0x6558, 0x8847
START = 1_700_000_040  # On a minute.


def checksum(data):
    total = sum(struct.unpack(f"!{len(data) // 2}H", data))
    return 0xFFFE - (total - 1) % 0xFFFF


def tcp(flags=SYN, seq=1000, port=40000, data=b"", options=b""):
    words = 5 + len(options) // 4
    return struct.pack("!HHIIBBHHH", port, 9, seq, 0, words << 4, flags, 65535, 0, 0) + options + data


def ipv4(protocol, body, host=1, options=b"", fragment=0, length=None):
    length = 20 + len(options) + len(body) if length is None else length
    start = struct.pack("!BBHHHBB", 0x45 + len(options) // 4, 0, length, 7, fragment, 64, protocol)
    rest = bytes([198, 18, 0, host, 198, 19, 0, host]) + options
    return IPV4, start + struct.pack("!H", checksum(start + rest)) + rest + body


def ipv6(protocol, body, host=1, length=None):
    addresses = b"".join(struct.pack("!IH9xB", 0x20010DB8, site, host) for site in (1, 2))
    return IPV6, struct.pack("!IHBB", 6 << 28, len(body) if length is None else length, protocol, 64) + addresses + body


def ethernet(layer):
    return bytes.fromhex("02f1f2f3f402 02f1f2f3f401") + struct.pack("!H", layer[0]) + layer[1]


def vlan(layer, number=5, kind=0x8100):
    return kind, struct.pack("!HH", number, layer[0]) + layer[1]


def labels(body, *numbers):
    return b"".join(struct.pack("!I", n << 12 | (n == numbers[-1]) << 8 | 64) for n in numbers) + body


def ppp(layer):
    return struct.pack("!H", {IPV4: 0x21, IPV6: 0x57}[layer[0]]) + layer[1]


def udp(port, body, ip=ipv4):
    return ip(17, struct.pack("!HHHH", 50000, port, 8 + len(body), 0) + body, host=200)


def gre(kind, body, flags=0, fields=b""):
    return struct.pack("!HH", flags, kind) + fields + body


def in_gre(*words):
    return ipv4(47, gre(*words), host=201)


def vxlan(layer, network=42, port=4789, ip=ipv4):
    return udp(port, struct.pack("!II", 8 << 24, network << 8) + ethernet(layer), ip)


def gtp(layer, flags=0x30, extra=b""):
    return udp(2152, struct.pack("!BBHI", flags, 255, len(extra) + len(layer[1]), 77) + extra + layer[1])


def erspan3(body, last, extra=b""):
    return in_gre(0x22EB, struct.pack("!HHIHH", 0x2000, 9, 0, 0, last) + extra + body, 0x1000, bytes(4))


def wifi(layer):
    return b"\x88\1" + bytes(24) + b"\xaa\xaa\3\0\0\0" + struct.pack("!H", layer[0]) + layer[1]


def tagged(kind, fields, layer):
    return kind, fields + struct.pack("!H", layer[0]) + layer[1]


def carrying(layer):
    return 4 if layer[0] == IPV4 else 41, layer[1]


# Each takes an IP packet.
WRAPPERS = {
    "plain": lambda p: p,
    "vlan": vlan,
    "three-vlans": lambda p: vlan(vlan(vlan(p), 6, 0x9100), 7, 0x88A8),
    "snap": lambda p: (len(p[1]) + 8, b"\xaa\xaa\3\0\0\0" + struct.pack("!H", p[0]) + p[1]),
    "backbone": lambda p: (0x88E7, struct.pack("!I", 99) + ethernet(p)),
    "vn-tag": lambda p: (0x8926, struct.pack("!IH", 0, p[0]) + p[1]),
    "e-tag": lambda p: (0x893F, struct.pack("!6xH", p[0]) + p[1]),
    "mpls": lambda p: (MPLS, labels(p[1], 100, 200)),
    "pseudowire": lambda p: (MPLS, labels(bytes(4) + ethernet(vlan(p)), 100, 200)),
    "pppoe": lambda p: (0x8864, struct.pack("!BBHH", 0x11, 0, 3, len(ppp(p))) + ppp(p)),
    "in-ipv4": lambda p: ipv4(*carrying(p), host=202),
    "in-ipv6": lambda p: ipv6(*carrying(p), host=202),
    "etherip": lambda p: ipv4(97, b"\x30\0" + ethernet(p), host=202),
    "mpls-in-ip": lambda p: ipv4(137, labels(p[1], 100), host=202),
    "gre": lambda p: in_gre(*p),
    "gre-all-fields": lambda p: in_gre(*p, 0xB000, bytes(12)),
    "gre-routed": lambda p: in_gre(*p, 0x4000, bytes(4) + b"\x08\0\0\4" + bytes(8)),
    "nvgre": lambda p: in_gre(BRIDGED, ethernet(p), 0x2000, b"\0\0\5\0"),
    "gre-mpls": lambda p: in_gre(MPLS, labels(p[1], 100)),
    "pptp": lambda p: in_gre(0x880B, b"\xff\3" + ppp(p), 0x3081, struct.pack("!HHII", len(p[1]) + 4, 1, 1, 1)),
    "gre-in-udp": lambda p: udp(4754, gre(*p)),
    "mpls-in-udp": lambda p: udp(6635, labels(p[1], 100)),
    "erspan1": lambda p: in_gre(0x88BE, ethernet(p)),
    "erspan2": lambda p: in_gre(0x88BE, struct.pack("!HHI", 0x1000, 9, 0) + ethernet(p), 0x1000, bytes(4)),
    "erspan3": lambda p: erspan3(ethernet(p), 0),
    "erspan3-platform": lambda p: erspan3(ethernet(p), 1, b"\x0c" + bytes(7)),
    "vxlan": vxlan,
    "vxlan-linux": lambda p: vxlan(p, port=8472),
    "vxlan-over-ipv6": lambda p: vxlan(vlan(p), ip=ipv6),
    "vxlan-gpe": lambda p: udp(4790, struct.pack("!B2xBI", 0x0C, 1 if p[0] == IPV4 else 2, 42 << 8) + p[1]),
    "geneve": lambda p: udp(6081, struct.pack("!BxHIHBBI", 2, BRIDGED, 42 << 8, 0xFFFF, 1, 1, 0) + ethernet(p)),
    "geneve-ip": lambda p: udp(6081, struct.pack("!2xHI", p[0], 42 << 8) + p[1]),
    "gtp": gtp,
    "gtp-sequence": lambda p: gtp(p, 0x32, b"\0\1\0\0"),
    "gtp-5g": lambda p: gtp(p, 0x34, b"\0\0\0\x85" + b"\1\x10\x09\0"),
    "mirrored-overlay": lambda p: WRAPPERS["erspan2"](vlan(vxlan(gtp(p)))),
    "fabricpath": lambda p: (0x8903, b"\0\x60" + ethernet(p)),
    "ttag": lambda p: tagged(0x8988, bytes(6), p),
    "cisco-metadata": lambda p: tagged(0x8909, b"\1\1\0\1\0\x11", p),
    "arista": lambda p: tagged(0xD28B, b"\0\1\0\x20" + bytes(6), p),
    "macsec": lambda p: tagged(0x88E5, b"\x20" + bytes(13), (p[0], p[1] + bytes(16))),
    "tzsp": lambda p: udp(37008, b"\1\0\0\1\x0a\1\0\1" + ethernet(p)),
    "l2tp": lambda p: udp(1701, b"\0\2\0\7\0\x09\xff\3" + ppp(p)),
    "l2tp3": lambda p: ipv4(115, b"\0\0\0\7" + bytes(4) + ethernet(p), host=202),
    "capwap": lambda p: udp(5247, b"\0\x10\x43\0" + bytes(4) + wifi(p)),
    "aruba": lambda p: in_gre(0x8200, wifi(p)),
}

# By the entry of input.tunnel_ports that opens each.
ON_OTHER_PORTS = {
    "vxlan:10800": lambda p: vxlan(p, port=10800),
    "hp-erm:7932": lambda p: udp(7932, bytes(12) + ethernet(p)),
    "juniper:30030": lambda p: udp(30030, struct.pack("!II", 17, 4) + p[1]),
}

# A link type, and what makes its frame from an IP packet.
LINKS = {
    "ethernet": (1, ethernet),
    "cooked": (113, lambda p: struct.pack("!HHH8xH", 0, 1, 6, p[0]) + p[1]),
    "cooked2": (276, lambda p: struct.pack("!H2xIHBB8x", p[0], 1, 1, 0, 6) + p[1]),
    "raw": (101, lambda p: p[1]),
    "raw12": (12, lambda p: p[1]),
    "raw14": (14, lambda p: p[1]),
    "null": (0, lambda p: struct.pack("<I", 2 if p[0] == IPV4 else 30) + p[1]),
    "loop": (108, lambda p: struct.pack("!I", 2 if p[0] == IPV4 else 24) + p[1]),
    "ppp": (9, ppp),
    "ppp-hdlc": (50, lambda p: b"\xff\3" + ppp(p)),
    "ppp-direction": (204, lambda p: b"\1\xff\3" + ppp(p)),
    "ppp-ether": (51, lambda p: WRAPPERS["pppoe"](p)[1]),
    "cisco-hdlc": (104, lambda p: struct.pack("!BxH", 0x0F, p[0]) + p[1]),
    "wifi": (105, wifi),
    "radiotap": (127, lambda p: struct.pack("<2xH4x", 8) + wifi(p)),
    "ppi": (192, lambda p: struct.pack("<2xHI", 8, 105) + wifi(p)),
    "pflog": (117, lambda p: struct.pack("BB62x", 61, 2 if p[0] == IPV4 else 24) + p[1]),
    "juniper": (178, lambda p: b"MGC\x80\0\1\0" + ethernet(p)),
    "erf": (197, lambda p: erf([(2, bytes(2) + ethernet(p))])),
    "nflog": (239, lambda p: struct.pack("<B3xHH4xHH", 7, 8, 1, 4 + len(p[1]), 9) + p[1]),
    "ipoib": (242, lambda p: struct.pack("!40xH2x", p[0]) + p[1]),
    "pktap": (258, lambda p: struct.pack("<III96x", 108, 1, 1) + ethernet(p)),
}


def flow(size, port=40000, ip=ipv4):
    """The IP packets of one flow."""
    return [ip(6, tcp(ACK if i else SYN, 1000 + i, port, b"x" if i else b"")) for i in range(size)]


def pcap(frames, link=1, order="<", nano=False, times=None):
    """`times` are in seconds; by default the packets are a millisecond apart."""
    parts = [struct.pack(order + "IHH8xII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, 262144, link)]
    for i, frame in enumerate(frames):
        seconds, micros = divmod(round(times[i] * 10**6) if times else START * 10**6 + i * 1000, 10**6)
        parts += [struct.pack(order + "4I", seconds, micros * (1000 if nano else 1), len(frame), len(frame)), frame]
    return b"".join(parts)


def erf(records, lost=0):
    """`records` are (type, all that follows the header), and each says that `lost` packets were lost before it."""
    header = struct.Struct("!BxHHH")
    return b"".join(
        struct.pack("<II", i << 22, START) + header.pack(kind, 16 + len(body), lost, len(body)) + body
        for i, (kind, body) in enumerate(records)
    )


def block(kind, body, order="<"):
    body += bytes(-len(body) % 4)
    length = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + length + body + length


def pcapng(links, packets, order="<", digits=6):
    """One section. `packets` are (index into `links`, frame), a millisecond apart."""
    parts = [block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)]
    parts += [block(1, struct.pack(order + "H2xIHHB7x", link, 0, 9, 1, digits), order) for link in links]
    for i, (index, frame) in enumerate(packets):
        ticks = divmod((START * 1000 + i) * 10**digits // 1000, 2**32)
        parts.append(block(6, struct.pack(order + "5I", index, *ticks, len(frame), len(frame)) + frame, order))
    return b"".join(parts)
