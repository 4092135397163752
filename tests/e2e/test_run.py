"""`flowcensus run` on files: lcores, signals, the summary, overload and long runs."""
import collections
import csv
import math
import os
import pty
import re
import shutil
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

import packets
from network import wait_until
from program import PROGRAM, bins, estimate, flowcensus, flows, peak_kib, replay, set_options, sizes, total

SAMPLED = {"sampling.p_f": 0.5, "sampling.p_p": 0.5, "sampling.audit": 0.1, "sampling.seed": 7}


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """A capture of several bins, and its true sizes."""
    folder = tmp_path_factory.mktemp("made")
    flowcensus("synth", "--out", folder / "made.pcap", "--flows", 5000, "--distribution", "pareto:1.1,2000",
               "--duration", "200s", "--ipv6", 0.3, "--repeated-syn", 0.1, "--truth", folder / "truth.csv")
    with (folder / "truth.csv").open() as file:
        truth = collections.Counter({int(row["size"]): int(row["flows"]) for row in csv.DictReader(file)})
    return folder / "made.pcap", truth


def flow_files(out):
    return [path.read_bytes() for path in sorted(Path(out).glob("*.flows.csv"))]


def rows(out):
    return sorted(tuple(row.values()) for row in flows(out))


def start_on_pipe(out, settings, *words, **popen):
    popen.setdefault("stderr", subprocess.PIPE)
    return subprocess.Popen([PROGRAM, "run", "--pcap", "-", "--out", out, *set_options(settings), *words],
                            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, **popen)


def frames_of(size, port):
    return [packets.ethernet(layer) for layer in packets.flow(size, port)]


def test_summary_accounts_for_every_packet(made, tmp_path):
    capture, truth = made
    summary = replay(capture, tmp_path, SAMPLED).stdout
    fates = {name: int(count.replace(",", "")) for count, name in re.findall(r"([\d,]+) +[\d.]+%  (\w+)", summary)}
    assert set(fates) == {"recorded", "audited", "unselected", "unsampled"}
    assert sum(fates.values()) == sum(size * count for size, count in truth.items())
    assert all(total(tmp_path, name) == count for name, count in fates.items())


def test_a_seed_fixes_the_flow_files_and_no_seed_does_not(made, tmp_path):
    crowded = {**SAMPLED, "table.size": 500}
    unseeded = {key: value for key, value in crowded.items() if key != "sampling.seed"}
    runs = {"a": crowded, "b": {**crowded, "input.reader": "pmd", "sampling.prefilter": "false"},
            "c": unseeded, "d": unseeded}
    for name, settings in runs.items():
        replay(made[0], tmp_path / name, settings)
    assert flow_files(tmp_path / "a") == flow_files(tmp_path / "b")
    assert flow_files(tmp_path / "c") != flow_files(tmp_path / "d")


@pytest.mark.threads
@pytest.mark.parametrize("reader", ["direct", "pmd"])
def test_several_queues_and_tables_give_the_same_records(made, tmp_path, reader):
    replay(made[0], tmp_path / "one", SAMPLED)
    many = {"input.reader": reader, "input.rx_queues": 3, "table.lcores": 2, "runtime.ring_size": 256}
    replay(made[0], tmp_path / "many", {**SAMPLED, **many})
    assert rows(tmp_path / "many") == rows(tmp_path / "one")
    assert total(tmp_path / "many", "packets") == total(tmp_path / "one", "packets")


@pytest.mark.parametrize("reader", ["direct", "pmd"])
def test_one_cpu_is_enough(made, tmp_path, reader):
    cpu = max(os.sched_getaffinity(0))
    replay(made[0], tmp_path, {"input.reader": reader}, preexec_fn=lambda: os.sched_setaffinity(0, {cpu}))
    assert sizes(tmp_path) == made[1]


def test_eal_arguments_can_put_every_stage_on_one_lcore(made, tmp_path):
    cpu = min(os.sched_getaffinity(0))
    flowcensus("run", "--pcap", made[0], "--out", tmp_path, "--", "--no-pci", "--lcores", f"0@{cpu},1@{cpu}")
    assert sizes(tmp_path) == made[1]


def test_a_cpu_that_does_not_exist_is_named(made, tmp_path):
    assert "CPU 1000" in replay(made[0], tmp_path, {"runtime.cpus": "[1000]"}, status=2).stderr


def test_replay_needs_no_root(made):
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        program = shutil.copy(PROGRAM, folder)
        os.chmod(shutil.copy(made[0], folder), 0o644)
        nobody = {"user": 65534, "group": 65534, "extra_groups": []} if os.geteuid() == 0 else {}
        subprocess.run([program, "run", "--pcap", "made.pcap", "--set", "input.reader=pmd"], cwd=folder, check=True,
                       capture_output=True, **nobody)
        assert sizes(Path(folder) / "flowcensus-out") == made[1]


@pytest.mark.threads
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_writes_every_open_bin_as_partial(tmp_path, stop):
    frames = [frame for port in range(1, 5) for frame in frames_of(50, port)]
    with start_on_pipe(tmp_path, {"bins.follow": 2}) as probe:
        probe.stdin.write(packets.pcap(frames, times=[60 * (i // 50) for i in range(200)]))
        wait_until(lambda: bins(tmp_path), "the first bin")
        probe.send_signal(stop)
        assert probe.wait(60) == 0
    assert [summary["partial"] for summary in bins(tmp_path)] == [False, True, True, True]
    assert total(tmp_path, "recorded") == total(tmp_path, "packets") == sum(int(row["size"]) for row in flows(tmp_path))


def test_progress_shows_on_a_terminal_only(made, tmp_path):
    assert "Mpps" not in replay(made[0], tmp_path).stderr
    terminal, its_end = pty.openpty()
    with start_on_pipe(tmp_path, {}, stderr=its_end) as probe:
        os.close(its_end)
        probe.stdin.write(packets.pcap(frames_of(100, 1)))
        shown = b""
        while b"100 packets" not in shown:
            shown += os.read(terminal, 1000)
        probe.stdin.close()
        assert probe.wait(60) == 0
    os.close(terminal)
    assert b"Mpps" in shown


def test_mirror_copies_are_noticed_and_can_be_removed(tmp_path):
    doubled = [frame for port in range(1, 201) for frame in frames_of(10, port) for _ in range(2)]
    capture = tmp_path / "doubled.pcap"
    capture.write_bytes(packets.pcap(doubled, times=[i * 1e-5 for i in range(len(doubled))]))
    assert "remove_duplicates" in replay(capture, tmp_path / "kept", SAMPLED).stderr
    assert "duplicates" not in replay(capture, tmp_path / "removed", {"input.remove_duplicates": "true"}).stderr
    assert sizes(tmp_path / "removed") == {10: 200}
    assert total(tmp_path / "removed", "duplicate") == 2000


def test_syns_that_share_one_key_are_warned_of(made, tmp_path):
    flood = [packets.ethernet(packets.ipv4(6, packets.tcp(seq=number))) for number in range(5000)]
    (tmp_path / "one-key.pcap").write_bytes(packets.pcap(flood))
    assert "stand for" in replay([tmp_path / "one-key.pcap", made[0]], tmp_path / "flood", SAMPLED).stderr
    assert "stand for" not in replay(made[0], tmp_path / "plain", SAMPLED).stderr


def test_a_full_table_is_said_to_bias_methods_that_ignore_syns(made, tmp_path):
    assert "adds no bias" in replay(made[0], tmp_path / "ds", {"table.size": 100}).stderr
    assert "a bias that" in replay(made[0], tmp_path / "sh", {"table.size": 100, "sampling.method": "sh"}).stderr


def test_bytes_of_a_capture_with_stray_sequence_numbers(shared, tmp_path):
    # Its packets hold 0.58 MB, and some of its keys carry two connections at once.
    replay(shared / "traces/flows/mercury__capture2.pcap", tmp_path, {"bins.seconds": 0})
    assert 0.3e6 < sum(int(row["bytes"]) for row in flows(tmp_path)) < 1.2e6


def test_enforced_budget_shows_what_a_slow_memory_would_lose(made, tmp_path):
    slow = {"table.budget.dram_access": "10ms"}
    replay(made[0], tmp_path / "counted", slow)
    replay(made[0], tmp_path / "enforced", {**slow, "table.budget.enforce": "true"})
    assert sizes(tmp_path / "counted") == made[1]
    assert bins(tmp_path / "counted")[0]["memory"]["utilisation"] > 1.5
    assert bins(tmp_path / "enforced")[0]["memory"]["utilisation"] < 1.001
    assert total(tmp_path / "enforced", "dropped_budget") > 0


@pytest.fixture(scope="module")
def flooded(tmp_path_factory):
    """Three minutes of 1,000 flows each, except that the second is a flood of 100 times a table of 5,000."""
    folder = tmp_path_factory.mktemp("flood")
    for minute, (count, shape) in enumerate([(1000, "fixed:5"), (500_000, "fixed:1"), (1000, "fixed:5")]):
        flowcensus("synth", "--out", folder / f"{minute}.pcap", "--flows", count, "--distribution", shape,
                   "--start", 6000 + 60 * minute, "--duration", "50s", "--seed", minute + 1)
    return sorted(folder.glob("*.pcap"))


def test_a_syn_flood_is_measured_and_p_f_recovers(flooded, tmp_path):
    assert "table" in replay(flooded, tmp_path, {"table.size": 5000, "sampling.seed": 1}).stderr
    before, flood, after = bins(tmp_path)
    assert before["sampling"]["p_f"] == after["sampling"]["p_f"] == 1
    assert sizes(tmp_path)[5] == 2000
    p_f = flood["sampling"]["p_f"]
    assert flood["counters"]["syn"] == 500_000 and flood["counters"]["evicted_flows"] > 0 and p_f < 0.01
    assert abs(flood["counters"]["flows"] - 500_000 * p_f) < 4 * math.sqrt(500_000 * p_f)
    share = 500 / 502
    assert abs(estimate(tmp_path)["sizes"][0]["theta"] - share) < 4 * share * (1 - share) / math.sqrt(500_000 * p_f)


@pytest.mark.footprint
def test_a_syn_flood_leaves_memory_flat(tmp_path):
    def peak(count):
        capture = tmp_path / "flood.pcap"
        flowcensus("synth", "--out", capture, "--flows", count, "--distribution", "fixed:1", "--concurrency", 16)
        return peak_kib("run", "--pcap", capture, "--out", tmp_path, "--set", "table.size=20000")

    # Held in full, the extra flows would take 180 MiB.
    assert peak(2_000_000) < peak(500_000) + 4096


@pytest.mark.footprint
def test_ten_thousand_bins_leave_memory_flat(tmp_path):
    def peak(count):
        capture = tmp_path / "soak.pcap"
        flowcensus("synth", "--out", capture, "--flows", 20 * count, "--distribution", "fixed:4", "--concurrency", 16,
                   "--duration", f"{count}s", "--start", 0)
        with tempfile.TemporaryDirectory(dir="/dev/shm") as out:
            kib = peak_kib("run", "--pcap", capture, "--out", out, *set_options(
                {"bins.seconds": 1, "input.reader": "pmd", "export.keep_size": "1MB"}))
            assert bins(out)[-1]["sequence"] >= count - 1
        return kib

    assert peak(10_000) < peak(1000) + 1024
