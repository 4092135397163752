"""The UDP flows of real captures are those that follow from tshark's list of their packets."""
import collections
import csv
import ipaddress
import itertools
import subprocess

import packets as p
import pytest

from program import replay

TIMEOUT = 20
SETTINGS = {"sampling.udp": "true", "sampling.udp_timeout": TIMEOUT, "bins.seconds": 0, "table.size": 20000}
FIELDS = "frame.time_epoch frame.protocols ip.src ip.dst ipv6.src ipv6.dst udp.srcport udp.dstport udp.length"
# Headers that are quoted or in a tunnel that stays closed, and then protocols that only cost time.
UNREAD = "icmp icmpv6 teredo sflow ayiya tcp dns mdns quic gquic dtls stun rtp ssdp bt-dht"
OPENED = {"vxlan", "geneve", "gre", "gtp", "l2tp", "capwap.data", "tzsp", "mpls"}


def output_of(*words):
    return subprocess.run(words, capture_output=True, text=True).stdout.splitlines()


def is_pcapng(path):
    return path.read_bytes()[:4] == b"\n\r\r\n"


def joined(captures, folder):
    """One pcapng file, as tshark is slow to start, in which a datagram to the discard port stands before each capture.
    Those in pcapng come last, as sections, since mergecap garbles some of them."""
    mark, path = folder / "mark.pcapng", folder / "joined.pcapng"
    mark.write_bytes(p.pcapng([1], [(0, p.ethernet(p.udp(9, b"")))]))
    classic = itertools.filterfalse(is_pcapng, captures)
    output_of("mergecap", "-a", "-w", path, *[part for capture in classic for part in (mark, capture)])
    with path.open("ab") as file:
        file.writelines(mark.read_bytes() + capture.read_bytes() for capture in filter(is_pcapng, captures))
    return path


def datagrams(captures, folder):
    """Yields (capture, time, key, payload)."""
    unread = iter(sorted(captures, key=is_pcapng))
    words = ["-o", "ip.defragment:false", "-o", "ipv6.defragment:false", "-Y", "udp.length", "-T", "fields"]
    words += [word for field in FIELDS.split() for word in ("-e", field)]
    words += [word for protocol in UNREAD.split() for word in ("--disable-protocol", protocol)]
    for line in output_of("tshark", "-n", "-r", joined(captures, folder), *words):
        time, stack, *fields = line.split("\t")
        outside, _, inside = stack.rpartition(":udp")
        inside = inside.split(":")[1:]
        if inside and inside[0] in OPENED and {"ip", "ipv6", "eth", "ppp"} & set(inside):
            continue
        src4, dst4, src6, dst6, sport, dport, length = (field.split(",")[-1] for field in fields)
        version = [layer for layer in outside.split(":") if layer in ("ip", "ipv6")][-1]
        src, dst = (src4, dst4) if version == "ip" else (src6, dst6)
        if (dst, dport) == ("198.19.0.200", "9"):
            capture = next(unread)
        else:
            yield capture, time and float(time), (src, dst, sport, dport), int(length) - 8
    assert not list(unread)


def described(src, dst, sport, dport, packets, payload):
    return ipaddress.ip_address(src), ipaddress.ip_address(dst), int(sport), int(dport), int(packets), int(payload)


def flows_among(packets):
    found, latest, now = [], {}, 0
    for _, time, key, payload in packets:
        now = max(now, time or 0)  # A simple packet block has no time. Before any other, it takes the next one's.
        if key not in latest or now - (latest[key][0] or now) > TIMEOUT:
            found.append([*key, 0, 0])
            latest[key] = [now, found[-1]]
        latest[key][0] = now
        latest[key][1][4] += 1
        latest[key][1][5] += payload
    return collections.Counter(described(*flow) for flow in found)


@pytest.mark.sweep
def test_udp_flows_of_real_captures_are_exact(shared, tmp_path):
    # mergecap stops at the one that is cut short.
    captures = sorted((shared / "traces").glob("f*/*"), key=lambda path: "cut-mid-packet" in path.name)
    listed = itertools.groupby(datagrams(captures, tmp_path), key=lambda packet: packet[0])
    expected = {capture: flows_among(packets) for capture, packets in listed}
    assert len(expected) > 20
    wrong = {}
    for capture in captures:
        out = tmp_path / capture.name
        replay(capture, out, SETTINGS, status=3 if "cut-mid-packet" in capture.name else 0)
        rows = [row for path in out.glob("*.udp.csv") for row in csv.DictReader(path.read_text().splitlines())]
        columns = ("src", "dst", "sport", "dport", "size", "bytes")
        ours = collections.Counter(described(*(row[column] for column in columns)) for row in rows)
        theirs = expected.get(capture, collections.Counter())
        if ours != theirs:
            wrong[capture.name] = {"only ours": list(ours - theirs)[:3], "only tshark's": list(theirs - ours)[:3]}
    assert wrong == {}
