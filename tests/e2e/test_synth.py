"""synth makes valid captures whose flows are what it says they are."""
import csv
import struct
import subprocess
import zlib

import packets
import pytest
from program import PROGRAM, bins, flowcensus, replay, sizes


def truth(path):
    with path.open() as file:
        return {int(row["size"]): int(row["flows"]) for row in csv.DictReader(file)}


def records(path):
    """Each packet's time, length on the wire and captured bytes."""
    content, at = path.read_bytes(), 24
    while at < len(content):
        seconds, micros, kept, length = struct.unpack_from("<4I", content, at)
        yield seconds + micros / 1e6, length, content[at + 16 : at + 16 + kept]
        at += 16 + kept


def test_a_piped_capture_has_the_flows_of_its_truth(tmp_path):
    words = ["--flows", "5000", "--ipv6", "30%", "--repeated-syn", "0.2", "--duration", "10m", "--start", "2025-03-01"]
    command = [PROGRAM, "synth", "--out", "-", "--truth", tmp_path / "truth.csv", *words]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as synth:
        replay("-", tmp_path / "out", {"table.size": 20000}, stdin=synth.stdout)
    assert synth.returncode == 0
    assert sizes(tmp_path / "out") == truth(tmp_path / "truth.csv")
    assert sum(sizes(tmp_path / "out").values()) == 5000
    assert [summary["start"] for summary in bins(tmp_path / "out")] == [1740787200 + 60 * i for i in range(10)]


def test_timed_flows_are_those_of_their_truth(tmp_path):
    words = ["--flows", 2000, "--duration", "10m", "--long", "10%", "--early", "5%", "--udp", "30%"]
    flowcensus("synth", "--out", tmp_path / "made", "--truth", tmp_path / "truth.csv", *words)
    replay(tmp_path / "made", tmp_path / "out", {"bins.seconds": 0})
    assert sizes(tmp_path / "out") == truth(tmp_path / "truth.csv")


def test_a_seed_gives_the_capture_of_the_first_release(tmp_path):
    flowcensus("synth", "--out", tmp_path / "made", "--flows", 300, "--ipv6", 0.3, "--repeated-syn", 0.1, "--seed", 5)
    assert zlib.crc32((tmp_path / "made").read_bytes()) == 2836270586


def test_a_truth_file_is_a_distribution(tmp_path):
    first, second = tmp_path / "first.csv", tmp_path / "second.csv"
    flowcensus("synth", "--out", "/dev/null", "--flows", 500, "--distribution", "0,1,0,1", "--truth", first)
    flowcensus("synth", "--out", "/dev/null", "--flows", 500, "--distribution", first, "--truth", second)
    assert set(truth(first)) == set(truth(second)) == {2, 4}


def test_checksums_are_right(tmp_path):
    flowcensus("synth", "--out", tmp_path / "made", "--flows", 300, "--ipv6", 0.5, "--payload", 33, "--udp", 0.5)
    versions = set()
    for _, _, frame in records(tmp_path / "made"):
        ip = frame[14:]
        protocol = ip[9 if ip[0] >> 4 == 4 else 6]
        versions.add((ip[0] >> 4, protocol))
        if ip[0] >> 4 == 4:
            assert packets.checksum(ip[:20]) == 0
            addresses, segment = ip[12:20], ip[20 : int.from_bytes(ip[2:4], "big")]
        else:
            addresses, segment = ip[8:40], ip[40:]
        pseudo_header = addresses + struct.pack("!HH", protocol, len(segment))
        assert packets.checksum(pseudo_header + segment + bytes(len(segment) % 2)) == 0
    assert versions == {(4, 6), (6, 6), (4, 17), (6, 17)}


def test_limits_keep_a_heavy_tail_small(shared, tmp_path):
    limits = ["--max-packets", 30000, "--max-size", 5000, "--payload", 1460, "--snap-length", 54]
    histogram = shared / "data" / "agh_2015_tcp_length.csv"
    flowcensus("synth", "--out", tmp_path / "made", "--flows", "1e6", "--distribution", histogram, *limits)
    made = list(records(tmp_path / "made"))
    assert len(made) == 30000
    assert {(length, len(frame)) for _, length, frame in made} == {(60, 54), (1514, 54)}


@pytest.mark.parametrize(
    "words, cause",
    [
        (["--ipv6", "2"], "--ipv6"),
        (["--packet-rate", "0"], "--packet-rate"),
        (["--duration", "0"], "--duration"),
        (["--packet-rate", "1", "--duration", "1"], "give one"),
        (["--packet-rate", "1e-12"], "2106"),
        (["--distribution", "zipf:2"], "--distribution"),
        (["--udp-truth", "udp.csv"], "--udp 10%"),
        (["--long", "0.1", "--concurrency", "3"], "--concurrency"),
        (["--max-pause", "0"], "--max-pause"),
        (["--truth", "./made"], "same file"),
    ],
)
def test_bad_usage_is_named_and_writes_nothing(tmp_path, words, cause):
    assert cause in flowcensus("synth", "--out", "made", "--flows", 10, *words, status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())


def test_a_full_disk_is_an_error():
    assert "No space left" in flowcensus("synth", "--out", "/dev/full", "--flows", 10, status=1).stderr
