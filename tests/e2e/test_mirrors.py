"""Captures as people have them: with copies, in many files, and behind a mirror's headers."""
import csv
import gzip
import re
import resource
from concurrent.futures import ThreadPoolExecutor

import packets as p
import pytest
from program import estimate, flowcensus, replay, sizes, total

WHOLE = {"bins.seconds": 0, "table.size": 10000, "sampling.seed": 1}
REMOVING = WHOLE | {"input.remove_duplicates": "true"}


def stored(path, packets, link=1):
    """`packets` are (seconds from the start, frame)."""
    path.write_bytes(p.pcap([frame for _, frame in packets], link, times=[p.START + time for time, _ in packets]))
    return path


def traffic(count=10, size=8, gap=0.2, wrap=lambda packet: packet, first_port=40000):
    """`count` flows side by side, in time order."""
    found = [(n * gap / count + i * gap, x) for n in range(count) for i, x in enumerate(p.flow(size, first_port + n))]
    return [(time, p.ethernet(wrap(packet))) for time, packet in sorted(found)]


def test_the_shared_cases_give_their_true_sizes_or_their_warning(shared, tmp_path):
    def is_right(row):
        files, pairs, given, word = row[:4]
        settings = WHOLE | dict(setting.split("=") for setting in given.split())
        out = tmp_path / files.split()[0]
        done = replay([shared / "cases" / name for name in files.split()], out, settings)
        true = dict(map(int, pair.split(":")) for pair in pairs.split())
        if settings["bins.seconds"]:  # Flows outlast their bins, so it takes an estimate to put them together.
            mean = sum(size * count for size, count in true.items()) / sum(true.values())
            return estimate(out)["mean_size"] == pytest.approx(mean)
        return sizes(out) == true or (word and word in done.stderr.replace(str(tmp_path), ""))

    with (shared / "cases" / "expected.tsv").open() as file:
        rows = list(csv.reader(file, delimiter="\t"))[1:]
    with ThreadPoolExecutor(2) as pool:
        assert rows and [row[0] for row, right in zip(rows, pool.map(is_right, rows)) if not right] == []


@pytest.mark.parametrize("delay, window", [(0.0003, None), (0.004, "10ms"), (0.06, "100ms")])
def test_late_copies_are_noticed_and_the_advice_removes_them(tmp_path, delay, window):
    once = traffic(gap=0.0001)
    path = stored(tmp_path / "link.pcap", sorted(once + [(time + delay, frame) for time, frame in once]))
    warning = replay(path, tmp_path / "kept", WHOLE).stderr
    assert "input.remove_duplicates" in warning and "about 100%" in warning
    assert re.findall(r"input.duplicate_window to (\w+)", warning) == ([window] if window else [])
    if window:
        warning = replay(path, tmp_path / "narrow", REMOVING).stderr
        assert f"input.duplicate_window to {window}" in warning and "set input.remove_duplicates" not in warning
    advised = REMOVING | {"input.duplicate_window": window or "2ms"}
    assert "warning" not in replay(path, tmp_path / "out", advised).stderr
    assert sizes(tmp_path / "out") == {8: 10}


def test_copies_on_the_interfaces_of_a_pcapng_file_leave_the_senders_repeats(tmp_path):
    packets = p.flow(3, ip=p.ipv6) + [p.ipv6(6, p.tcp(0x04, 1003))] * 4
    (tmp_path / "any").write_bytes(p.pcapng([1] * 3, [(i, p.ethernet(x)) for x in packets for i in range(3)]))
    replay(tmp_path / "any", tmp_path / "out", REMOVING | {"input.duplicate_window": "50ms"})
    assert sizes(tmp_path / "out") == {7: 1}


@pytest.mark.parametrize("reader", ["pmd", "direct"])
def test_a_directory_of_more_overlapping_files_than_can_be_open_is_merged(tmp_path, reader):
    packets = traffic(count=2, size=600, gap=0.01)
    (tmp_path / "in").mkdir()
    for part in range(300):
        stored(tmp_path / "in" / f"part{part * 7 % 300}", packets[part::300])
    few = lambda: resource.setrlimit(resource.RLIMIT_NOFILE, (128, 128))
    done = replay(tmp_path / "in", tmp_path / "out", WHOLE | {"input.reader": reader}, preexec_fn=few)
    assert sizes(tmp_path / "out") == {600: 2} and "warning" not in done.stderr


def test_files_in_the_wrong_given_order_are_warned_of(tmp_path):
    paths = [stored(tmp_path / "late", traffic()[40:]), stored(tmp_path / "early", traffic()[:40])]
    assert "out of time order" in replay(paths, tmp_path / "out", WHOLE | {"input.order": "given"}).stderr


def test_files_that_repeat_packets_are_warned_of_and_the_advice_mends_them(tmp_path):
    paths = [stored(tmp_path / "first", traffic()[:41]), stored(tmp_path / "second", traffic()[39:])]
    assert "overlap: 2 packets" in replay(paths, tmp_path / "kept", WHOLE).stderr
    assert "warning" not in replay(paths, tmp_path / "out", REMOVING).stderr
    assert sizes(tmp_path / "out") == {8: 10}


@pytest.mark.parametrize("entry", p.ON_OTHER_PORTS)
def test_a_tunnel_on_an_unusual_port_is_named_with_the_entry_that_opens_it(tmp_path, entry):
    hidden = traffic(count=1, wrap=p.ON_OTHER_PORTS[entry], first_port=50000)
    path = stored(tmp_path / "link.pcap", sorted(traffic(count=50) + hidden))
    assert f"add {entry} to input.tunnel_ports" in replay(path, tmp_path / "closed", WHOLE).stderr
    assert entry in flowcensus("estimate", tmp_path / "closed").stderr + str(estimate(tmp_path / "closed")["warnings"])
    assert "warning" not in replay(path, tmp_path / "out", WHOLE | {"input.tunnel_ports": entry}).stderr
    assert sizes(tmp_path / "out") == {8: 51}


@pytest.mark.parametrize(
    "other, count, named",
    [((0x88B5, bytes(50)), 2, "0x88b5"), (p.ipv4(50, bytes(40)), 2, "ESP"), ((0x0806, bytes(46)), 200, None)],
)
def test_a_little_unread_traffic_is_named_if_it_may_hide_flows(tmp_path, other, count, named):
    path = stored(tmp_path / "link.pcap", [(0, p.ethernet(other))] * count + traffic())
    warnings = replay(path, tmp_path / "out", WHOLE).stderr
    assert named in warnings if named else "warning" not in warnings


@pytest.mark.parametrize("entry", ["vxlan", "vxlan:0", "vlan:80", "gtp:80,gre:80"])
def test_a_wrong_tunnel_port_is_refused(entry):
    assert "input.tunnel_ports" in flowcensus("run", "--check", "--set", f"input.tunnel_ports={entry}", status=2).stderr


def test_erf_gives_its_flows_and_counts_the_cards_losses_once(tmp_path):
    records = [(1, b"\xff\3" + p.ppp(x)) for x in p.flow(5)] + [(23, x[1]) for x in p.flow(3, ip=p.ipv6)]
    (tmp_path / "dag").write_bytes(gzip.compress(p.erf(records, lost=2)))
    done = replay(tmp_path / "dag", tmp_path / "out", WHOLE | {"input.rx_queues": 2})
    assert sizes(tmp_path / "out") == {5: 1, 3: 1}
    assert total(tmp_path / "out", "dropped_nic") == 16 and "capture card" in done.stderr
