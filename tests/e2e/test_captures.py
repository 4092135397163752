"""Whatever a tap or a tool delivers gives the right flows, or a message that names the cause."""
import csv
import gzip
import os
import resource
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import packets as p
import pytest
from program import bins, flows, replay, sizes, total

WHOLE = {"bins.seconds": 0, "table.size": 10000, "sampling.seed": 1}
FRAMES = [p.ethernet(packet) for size in (1, 2, 5) for packet in p.flow(size, 40000 + size)]
FRAMES += [p.ethernet(packet) for packet in p.flow(5, ip=p.ipv6)]
SIZES = {1: 1, 2: 1, 5: 2}


def expected_rows(folder):
    """A test's parameters are needed before its fixtures; with no rows, the one test that is left skips."""
    if not os.environ.get("FLOWCENSUS_SHARED"):
        return [None]
    with (Path(os.environ["FLOWCENSUS_SHARED"]) / "traces" / "expected.tsv").open() as file:
        rows = [row for row in csv.reader(file, delimiter="\t") if row[0].startswith(folder)]
    assert rows
    return [pytest.param((row[0], dict(map(int, pair.split(":")) for pair in row[3].split())), id=row[0]) for row in rows]


def stored(tmp_path, content, name="link.pcap"):
    (tmp_path / name).write_bytes(content)
    return tmp_path / name


def zstd(content):
    return subprocess.run(["zstd", "-c"], input=content, capture_output=True, check=True).stdout


def flow_file(out):
    (path,) = out.glob("*.flows.csv")
    return path.read_bytes()


@pytest.mark.parametrize("row", expected_rows("flows/"))
def test_real_flows_are_exact_and_the_same_through_both_readers(shared, tmp_path, row):
    def through(reader):
        replay(shared / "traces" / row[0], tmp_path / reader, WHOLE | {"input.reader": reader})
        return tmp_path / reader

    with ThreadPoolExecutor() as both:
        pmd, direct = both.map(through, ("pmd", "direct"))
    assert sizes(pmd) == row[1]
    assert flow_file(pmd) == flow_file(direct)


@pytest.mark.parametrize("row", expected_rows("formats/"))
def test_real_formats_are_exact(shared, tmp_path, row):
    replay(shared / "traces" / row[0], tmp_path, WHOLE, status=3 if "cut-mid-packet" in row[0] else 0)
    assert sizes(tmp_path) == row[1]


def every_kind_of_packet():
    """A pcapng file with a flow for each link and wrapper in both versions of IP, each of a size of its own."""
    kinds = [(i, frame) for i, (_, frame) in enumerate(p.LINKS.values())]
    kinds += [(0, lambda packet, wrap=wrap: p.ethernet(wrap(packet))) for wrap in p.WRAPPERS.values()]
    kinds = [(*kind, ip) for kind in kinds for ip in (p.ipv4, p.ipv6)]
    frames = [(i, frame(x)) for n, (i, frame, ip) in enumerate(kinds, 1) for x in p.flow(n, 40000 + n, ip)]
    return p.pcapng([link for link, _ in p.LINKS.values()], frames), len(kinds)


def test_every_link_and_tunnel_gives_its_flow(tmp_path):
    content, kinds = every_kind_of_packet()
    replay(stored(tmp_path, content), tmp_path / "out", WHOLE)
    assert sizes(tmp_path / "out") == dict.fromkeys(range(1, kinds + 1), 1)
    assert {row["src"] for row in flows(tmp_path / "out")} == {"198.18.0.1", "2001:db8:1::1"}


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zstd])
@pytest.mark.parametrize("way", ["file", "redirect", "pipe", "fifo", "substitution"])
def test_files_and_streams_may_be_compressed(tmp_path, pack, way):
    content, out = p.pcap(FRAMES), tmp_path / "out"
    path = stored(tmp_path, pack(content[:100]) + pack(content[100:]))
    if way == "file":
        replay(path, out, WHOLE)
    elif way == "redirect":
        with path.open("rb") as file:
            replay("-", out, WHOLE, stdin=file)
    elif way == "fifo":
        os.mkfifo(tmp_path / "fifo")
        threading.Thread(target=(tmp_path / "fifo").write_bytes, args=[path.read_bytes()], daemon=True).start()
        replay(tmp_path / "fifo", out, WHOLE)
    else:
        with subprocess.Popen(["cat", path], stdout=subprocess.PIPE) as cat:
            pipe = cat.stdout.fileno()
            replay("-" if way == "pipe" else f"/dev/fd/{pipe}", out, WHOLE, stdin=pipe, pass_fds=[pipe])
    assert sizes(out) == SIZES


@pytest.mark.parametrize("reader", ["pmd", "direct"])
def test_any_file_name_is_read(tmp_path, reader):
    names = ["a,b=c[0] 'x'.gz", "été\n$(id)", os.fsdecode(b"latin\xe9"), "#: {}"]
    paths = [stored(tmp_path, p.pcap(FRAMES[i * 4 : i * 4 + 4], times=[p.START + i] * 4), name) for i, name in enumerate(names)]
    replay(paths, tmp_path / "out", WHOLE | {"input.reader": reader})
    assert sizes(tmp_path / "out") == SIZES


def test_a_flow_runs_through_more_rotated_files_than_can_be_open(tmp_path):
    forms = [lambda f: p.pcap([f]), lambda f: gzip.compress(p.pcap([f], order=">")), lambda f: p.pcapng([1], [(0, f)])]
    paths = [stored(tmp_path, forms[i % 3](p.ethernet(x)), f"part{i}") for i, x in enumerate(p.flow(1200))]
    replay(paths, tmp_path / "out", WHOLE, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256)))
    assert sizes(tmp_path / "out") == {1200: 1}


@pytest.mark.parametrize("reader", ["pmd", "direct"])
def test_a_cut_file_gives_what_came_before_and_status_3(tmp_path, reader):
    cut = stored(tmp_path, p.pcap(FRAMES[:8])[:-10], "cut.pcap")
    done = replay([cut, stored(tmp_path, p.pcap(FRAMES[8:]))], tmp_path / "out", WHOLE | {"input.reader": reader}, 3)
    assert sizes(tmp_path / "out") == {1: 1, 2: 1, 4: 1, 5: 1}
    assert "cut.pcap" in done.stderr and "link.pcap" not in done.stderr


def test_an_unfinished_file_does_not_hold_back_its_rotation(tmp_path):
    done = replay([stored(tmp_path, p.pcap(FRAMES)), stored(tmp_path, b"", "newest")], tmp_path / "out", WHOLE, 3)
    assert sizes(tmp_path / "out") == SIZES
    assert "newest: the capture is empty" in done.stderr


@pytest.mark.parametrize(
    "content, cause",
    [(None, "No such file"), (b"", "empty"), (b"snoop\0\0\0" + bytes(8), "editcap"), (p.pcap([], 10), "FDDI")],
)
@pytest.mark.parametrize("reader", ["pmd", "direct"])
def test_a_capture_that_cannot_be_read_is_named_with_the_cause(tmp_path, reader, content, cause):
    path = tmp_path / "link.pcap" if content is None else stored(tmp_path, content)
    done = replay(path, tmp_path / "out", {"input.reader": reader}, status=1)
    assert "link.pcap" in done.stderr and cause in done.stderr
    assert not bins(tmp_path / "out")


def test_a_stream_that_is_no_capture_fails(tmp_path):
    with stored(tmp_path, b"some words\n").open("rb") as file:
        assert "standard input: this is text" in replay("-", tmp_path / "out", status=1, stdin=file).stderr


@pytest.mark.parametrize("reader", ["pmd", "direct"])
def test_wild_timestamps_neither_add_bins_nor_swallow_them(tmp_path, reader):
    times = [p.START + i for i in range(180)]
    times[0], times[70], times[130] = 2_100_000_000, 1, 2_000_000_000
    path = stored(tmp_path, p.pcap([p.ethernet(x) for x in p.flow(180)], times=times))
    done = replay(path, tmp_path / "out", {"input.reader": reader, "table.size": 10000})
    found = [(summary["start"], summary["counters"]["packets"]) for summary in bins(tmp_path / "out")]
    assert found == [(p.START, 60), (p.START + 60, 60), (p.START + 120, 60)]
    assert sizes(tmp_path / "out") == {180: 1}
    assert total(tmp_path / "out", "wild_timestamps") == 3 and "wild timestamp" in done.stderr


def test_real_gaps_keep_their_bins(tmp_path):
    times = [p.START + day * 86400 for day in range(5)]
    frames = [p.ethernet(p.flow(1, 40000 + i)[0]) for i in range(5)]
    replay(stored(tmp_path, p.pcap(frames, times=times)), tmp_path / "out", {"table.size": 10000})
    assert [summary["start"] for summary in bins(tmp_path / "out")] == times


@pytest.mark.parametrize(
    "setting, zones",
    [
        ({}, {"0": 12}),
        ({"input.tunnels": "false"}, {"0": 6}),
        ({"input.vlan_in_key": "true"}, {"10": 3, "20": 3, "0": 6}),
        ({"input.tunnel_in_key": "true"}, {"0": 6, "100": 3, "200": 3}),
    ],
)
def test_settings_close_tunnels_and_separate_overlapping_networks(tmp_path, setting, zones):
    copies = [(p.vlan(x, 10), p.vlan(x, 20), p.vxlan(x, 100), p.vxlan(x, 200)) for x in p.flow(3)]
    path = stored(tmp_path, p.pcap([p.ethernet(x) for group in copies for x in group]))
    replay(path, tmp_path / "out", WHOLE | setting)
    assert {row["zone"]: int(row["size"]) for row in flows(tmp_path / "out")} == zones


def test_input_that_is_mostly_not_understood_is_named_once(tmp_path):
    frames = [(1, bytes(40))] * 20000 + [(0, p.ethernet((0x88E5, b"\x2c" + bytes(49))))] * 5000 + [(0, f) for f in FRAMES]
    done = replay(stored(tmp_path, p.pcapng([1, 10], frames)), tmp_path / "out", WHOLE)
    assert "not understood" in done.stderr and "FDDI" in done.stderr and "MACsec" in done.stderr
    assert len(done.stderr.splitlines()) < 10
    assert (total(tmp_path / "out", "unsupported_link"), total(tmp_path / "out", "not_ip")) == (20000, 5000)
    assert sizes(tmp_path / "out") == SIZES
