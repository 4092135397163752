"""export.ipfix, as collectors see it."""
import collections
import concurrent.futures
import datetime
import json
import socket
import struct
import subprocess
from pathlib import Path

import pytest

from feed import fed_probe
from program import bins, flowcensus, flows, replay, total
from servers import free_ports, running, tool, wait_for

SAMPLED = {"sampling.p_f": 0.5, "sampling.p_p": 0.25, "sampling.seed": 1, "table.size": 10000}


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("ipfix") / "made.pcap"
    flowcensus("synth", "--out", path, "--flows", 2000, "--max-size", 500, "--duration", "210s", "--ipv6", 0.4,
               "--concurrency", 4)
    return path


def url_of(collector):
    scheme = "tcp" if collector.type == socket.SOCK_STREAM else "udp"
    host, port = collector.getsockname()[:2]
    return f"{scheme}://[{host}]:{port}" if ":" in host else f"{scheme}://{host}:{port}"


def messages(connection):
    with connection, connection.makefile("rb") as stream:
        while head := stream.read(4):
            yield head + stream.read(int.from_bytes(head[2:], "big") - 4)


def accept(listener):
    listener.settimeout(60)
    connection = listener.accept()[0]
    connection.settimeout(60)
    return connection


def flow_count(message):
    """Counted from the lengths of the two flow templates' sets."""
    at, count = 16, 0
    while at < len(message):
        template, length = struct.unpack_from("!HH", message, at)
        count += (length - 4) // {258: 55, 259: 79}.get(template, 1 << 16)
        at += length
    return count


def decoded_by_tshark(received, folder):
    """Every data record of `received`, a list of messages, and the whole of what tshark said."""
    with (folder / "ipfix.pcap").open("wb") as file:
        file.write(struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, 101))
        for message in received:
            loopback = socket.inet_aton("127.0.0.1")
            packet = (struct.pack("!BxH4xBB2x4s4s", 0x45, 28 + len(message), 64, 17, loopback, loopback)
                      + struct.pack("!HHH2x", 50000, 4739, 8 + len(message)) + message)
            file.write(struct.pack("<IIII", 0, 0, len(packet), len(packet)) + packet)
    words = [tool("tshark"), "-n", "-r", folder / "ipfix.pcap", "-d", "udp.port==4739,cflow", "-T", "json"]
    said = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    records = []

    def gather(pairs):
        fields = dict(pairs)
        if "cflow.packets" in fields or "cflow.selector_id" in fields:
            own = [value for key, value in pairs if key == "cflow.enterprise_private_entry"]
            records.append({**fields, "own": own})
        return fields

    json.loads(said, object_pairs_hook=gather)
    return records, said


def test_tshark_decodes_every_flow_and_both_rates(tmp_path, capture):
    with socket.create_server(("127.0.0.1", 0)) as listener, concurrent.futures.ThreadPoolExecutor() as pool:
        reading = pool.submit(lambda: list(messages(accept(listener))))
        # A queue too small for two bins: replay has to wait for the collector.
        replay(capture, tmp_path, {**SAMPLED, "export.ipfix": url_of(listener), "export.queue_size": "1KiB"})
        records, said = decoded_by_tshark(reading.result(), tmp_path)
    assert "_ws.malformed" not in said and "_ws.expert" not in said

    def flow_of(record):
        size, _, payload = (int(value.replace(":", ""), 16) for value in record["own"])
        return (record.get("cflow.srcaddr") or record["cflow.srcaddrv6"], record["cflow.srcport"],
                record.get("cflow.dstaddr") or record["cflow.dstaddrv6"], record["cflow.dstport"],
                record["cflow.packets"], str(size), str(payload))

    rows = flows(tmp_path)
    columns = ("src", "sport", "dst", "dport", "packets", "size", "bytes")
    assert sorted(flow_of(record) for record in records if "cflow.packets" in record) == sorted(
        tuple(row[column] for column in columns) for row in rows)
    assert any(row["packets"] != row["size"] for row in rows) and any(":" in row["src"] for row in rows)

    selectors = [record for record in records if "cflow.selector_id" in record]
    assert [float(record["cflow.sampling_probability"]) for record in selectors] == [0.5, 0.25] * len(bins(tmp_path))
    assert int(selectors[-2]["cflow.selector_id_total_pkts_observed"]) == total(tmp_path, "tcp")
    assert int(selectors[-1]["cflow.selector_id_total_pkts_selected"]) == (
        total(tmp_path, "recorded") + total(tmp_path, "untracked"))


def unread_bytes(port):
    """In the UDP socket bound to 127.0.0.1:port; None if there is none."""
    for fields in map(str.split, Path("/proc/net/udp").read_text().splitlines()):
        if fields[1] == f"0100007F:{port:04X}":
            return int(fields[4].split(":")[1], 16)
    return None


def stored_by_nfcapd(capture, folder, settings):
    [port] = free_ports(1, socket.SOCK_DGRAM)
    store = folder / "nfcapd"
    store.mkdir()
    with running([tool("nfcapd"), "-4", "-b", "127.0.0.1", "-p", port, "-w", store], folder / "log") as nfcapd:
        wait_for(lambda: unread_bytes(port) is not None, "nfcapd")
        replay(capture, folder, {**settings, "export.ipfix": f"udp://127.0.0.1:{port}", "export.ipfix_rate": 5000})
        wait_for(lambda: unread_bytes(port) == 0, "nfcapd to read")
        nfcapd.terminate()
        nfcapd.wait(timeout=60)
    words = [tool("nfdump"), "-R", store, "-o", "json"]
    return json.loads(subprocess.run(words, capture_output=True, text=True, check=True, env={"TZ": "UTC"}).stdout)


@pytest.mark.services
def test_nfcapd_sums_continuation_records_to_whole_tcp_and_udp_flows(tmp_path):
    capture, truths = tmp_path / "long.pcap", {6: tmp_path / "tcp.csv", 17: tmp_path / "udp.csv"}
    flowcensus("synth", "--out", capture, "--flows", 300, "--max-size", 200, "--duration", "5m", "--long", 0.3,
               "--long-duration", "20m", "--udp", 0.4, "--ipv6", 0.4, "--truth", truths[6], "--udp-truth", truths[17])
    stored = stored_by_nfcapd(capture, tmp_path, {"sampling.udp": True, "table.size": 10000})
    for protocol, truth in truths.items():
        records = [flow for flow in stored if flow["proto"] == protocol]
        sums = collections.Counter()
        for flow in records:
            key = tuple(value for name, value in flow.items() if name.endswith(("_addr", "_port")))
            sums[key] += flow["in_packets"]
        assert len(records) > len(sums)
        rows = (line.split(",") for line in truth.read_text().splitlines()[1:])
        assert collections.Counter(sums.values()) == {int(row[0]): int(row[1]) for row in rows}


@pytest.mark.services
@pytest.mark.parametrize("addresses", [True, False])
def test_nfcapd_stores_every_flow_with_its_count_unmultiplied(tmp_path, capture, addresses):
    listing = stored_by_nfcapd(capture, tmp_path, {**SAMPLED, "export.addresses": addresses})
    # nfcapd leaves options records out of its own sequence count, so it sees a gap before each bin but the first.
    assert f"Sequence Errors: {len(bins(tmp_path)) - 1}, Bad Packets: 0" in (tmp_path / "log").read_text()

    def moment(text):
        seconds, micros = text.split(".")
        return f"{datetime.datetime.fromtimestamp(int(seconds), datetime.timezone.utc):%FT%T}.{micros[:3]}"

    stored = [(flow.get("src4_addr") or flow.get("src6_addr", ""), flow["dst_port"], flow["in_packets"], flow["first"],
               flow["last"]) for flow in listing]
    assert sorted(stored) == sorted((row["src"], int(row["dport"]), int(row["packets"]), moment(row["first"]),
                                     moment(row["last"])) for row in flows(tmp_path))


def test_a_collector_can_have_an_ipv6_address(tmp_path, capture):
    with socket.create_server(("::1", 0), family=socket.AF_INET6) as listener:
        replay(capture, tmp_path, {**SAMPLED, "sampling.p_f": 0.1, "export.ipfix": url_of(listener)})
        assert sum(map(flow_count, messages(accept(listener)))) == total(tmp_path, "flows") > 0


def test_tcp_starts_a_new_session_after_the_collector_hangs_up(tmp_path, capture):
    packets = capture.read_bytes()
    half = len(packets) // 2  # In the second bin.
    with socket.create_server(("127.0.0.1", 0)) as listener:
        with fed_probe(tmp_path, {**SAMPLED, "export.ipfix": url_of(listener), "bins.follow": 0}) as write:
            write(packets[:half])
            [first_bin] = wait_for(lambda: bins(tmp_path / "bins"), "the first bin")
            first, received = messages(accept(listener)), 0
            while received < first_bin["counters"]["flows"]:
                received += flow_count(next(first))
            first.close()
            write(packets[half:])
        second = list(messages(accept(listener)))
    sequence, first_set = struct.unpack_from("!I4xH", second[0], 8)
    assert sequence == 0 and first_set in (2, 3)
    assert received + sum(map(flow_count, second)) == total(tmp_path / "bins", "flows")


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_DGRAM])
def test_a_dead_collector_costs_no_bin(tmp_path, capture, kind):
    replay(capture, tmp_path / "alone", SAMPLED)
    with socket.socket(socket.AF_INET, kind) as dead:
        dead.bind(("127.0.0.1", 0))
        if kind == socket.SOCK_DGRAM:
            dead.connect(dead.getsockname())  # It keeps the port, and refuses all but itself.
        done = replay(capture, tmp_path / "fed", {**SAMPLED, "export.ipfix": url_of(dead)})
    rows = flows(tmp_path / "fed")
    assert rows == flows(tmp_path / "alone") and len(bins(tmp_path / "fed")) == 4
    assert f"{len(rows)} of {len(rows)} records did not reach" in done.stderr
    assert done.stderr.count("Connection refused") == 1
