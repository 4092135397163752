"""Bins on disk: crashes, neighbours, a failing disk, retention and privacy."""
import contextlib
import json
import os
import resource
import signal
import subprocess
import time

import pytest

from program import PROGRAM, bins, flowcensus, flows, replay, set_options, sizes, total

FLOWS = 3000
SETTINGS = {"name": "edge", "sampling.seed": 1, "table.size": 20000}


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    """Five minutes of flows of 4 packets."""
    path = tmp_path_factory.mktemp("storage") / "made.pcap"
    flowcensus("synth", "--out", path, "--flows", FLOWS, "--distribution", "fixed:4", "--duration", "299s",
               "--concurrency", 2, "--ipv6", "20%")
    return path


@contextlib.contextmanager
def running(out, settings, *words, **popen):
    command = [PROGRAM, "run", "--out", out, *set_options(SETTINGS | settings), *words]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, **popen) as probe:
        try:
            yield probe
        finally:
            probe.kill()


def wait_for(condition, probe):
    deadline = time.monotonic() + 120
    while not condition():
        assert probe.poll() is None or condition(), probe.stderr.read()
        assert time.monotonic() < deadline
        time.sleep(0.001)


def summaries(out):
    return sorted(out.glob("*.bin.json"))


def flow_file_of(summary):
    return summary.with_name(summary.name.removesuffix(".bin.json") + ".flows.csv")


def assert_whole(out):
    for summary in summaries(out):
        rows = flow_file_of(summary).read_text()
        assert rows.endswith("\n") and rows.count("\n") == json.loads(summary.read_text())["counters"]["flows"] + 1


def assert_only_whole_bins(out):
    assert_whole(out)
    assert sorted(out.iterdir()) == sorted([*summaries(out), *map(flow_file_of, summaries(out))])


def contents(out):
    return {path.name: path.read_bytes() for path in out.iterdir()}


def test_a_kill_at_any_moment_leaves_whole_bins_and_the_next_run_clears_up(capture, tmp_path):
    for more in (1, 4, 15, 60, 130):
        before = len(summaries(tmp_path))
        with running(tmp_path, {"bins.seconds": 1}, "--pcap", capture) as probe:
            wait_for(lambda: len(summaries(tmp_path)) >= before + more, probe)
        assert_whole(tmp_path)
    survivors = summaries(tmp_path)
    replay(capture, tmp_path, SETTINGS)
    assert_only_whole_bins(tmp_path)
    assert set(survivors) < set(summaries(tmp_path))


def test_a_restart_in_the_same_bin_overwrites_nothing_and_a_seed_repeats_the_flow_files(capture, tmp_path):
    settings = SETTINGS | {"sampling.p_f": 0.5, "sampling.p_p": 0.5}
    replay(capture, tmp_path, settings)
    first = contents(tmp_path)
    replay(capture, tmp_path, settings)
    second = {name: data for name, data in contents(tmp_path).items() if name not in first}
    assert contents(tmp_path) == first | second

    def flow_files(files):
        return [data for name, data in sorted(files.items()) if name.endswith(".flows.csv")]

    assert len(flow_files(first)) == 5 and flow_files(first) == flow_files(second)


def test_probes_share_a_directory_even_under_one_name(capture, tmp_path):
    with contextlib.ExitStack() as stack:
        probes = [stack.enter_context(running(tmp_path, {"name": name, "bins.seconds": 10}, "--pcap", capture))
                  for name in ("edge", "edge", "core")]
        for probe in probes:
            assert probe.wait(120) == 0, probe.stderr.read()
    assert_only_whole_bins(tmp_path)
    assert sizes(tmp_path) == {4: 3 * FLOWS}


def test_replay_stops_with_status_1_when_a_file_cannot_grow(capture, tmp_path):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    done = replay(capture, tmp_path, SETTINGS, status=1, preexec_fn=limit)
    assert ".flows.csv: File too large" in done.stderr
    assert not list(tmp_path.iterdir())


def test_replay_onto_a_full_disk_stops_with_status_1_and_keeps_its_whole_bins(capture, tmp_path):
    if subprocess.run(["unshare", "--mount", "true"], capture_output=True).returncode != 0:
        pytest.skip("a disk of the test's own needs root")
    (tmp_path / "disk").mkdir()
    script = 'mount -t tmpfs -o size=160k tmpfs disk || exit 99; "$@"; status=$?; cp -r disk kept; exit $status'
    command = [PROGRAM, "run", "--pcap", capture, "--out", "disk", *set_options(SETTINGS)]
    done = subprocess.run(["unshare", "--mount", "sh", "-c", script, "sh", *command], cwd=tmp_path, text=True,
                          capture_output=True, timeout=300)
    assert done.returncode == 1 and "No space left on device" in done.stderr, done.stderr
    assert 0 < len(summaries(tmp_path / "kept")) < 5
    assert_only_whole_bins(tmp_path / "kept")


def test_an_unusable_directory_is_named_at_the_start(capture, tmp_path):
    (tmp_path / "file").touch()
    assert "file: Not a directory" in replay(capture, tmp_path / "file", SETTINGS, status=1).stderr


def test_live_bins_wait_for_a_vanished_disk(tmp_path):
    out = tmp_path / "out"
    with running(out, {"input.ports": "net_ring0", "bins.seconds": 1, "bins.follow": 0}, "--", "--no-pci") as probe:
        wait_for(lambda: summaries(out), probe)
        out.rename(tmp_path / "before")
        out.touch()
        assert any(b"bins wait in memory" in line for line in probe.stderr)
        out.unlink()
        wait_for(lambda: summaries(out), probe)
        probe.send_signal(signal.SIGTERM)
        assert probe.wait(120) == 0, probe.stderr.read()
    written = [summary["sequence"] for summary in bins(tmp_path / "before") + bins(out)]
    assert written == list(range(len(written)))


def test_retention_by_size_keeps_the_newest_bins_and_all_of_other_probes(capture, tmp_path):
    replay(capture, tmp_path, SETTINGS | {"name": "edge-2"})
    (tmp_path / "edge_notes.bin.json.txt").write_text("mine")
    others = contents(tmp_path)
    limit = sum(map(len, others.values())) // 2
    replay(capture, tmp_path, SETTINGS | {"export.keep_size": limit})
    assert others.items() <= contents(tmp_path).items()
    assert [summary["sequence"] for summary in bins(tmp_path) if summary["probe"] == "edge"] == [3, 4]


def test_retention_by_age_spares_a_replay_of_old_traffic(capture, tmp_path):
    replay(capture, tmp_path, SETTINGS)
    stale = summaries(tmp_path)[:2]
    for summary in stale:
        os.utime(summary, (time.time() - 2 * 86400,) * 2)
    replay(capture, tmp_path, SETTINGS | {"export.keep_age": "1 day"})
    assert len(summaries(tmp_path)) == 8 and not set(stale) & set(summaries(tmp_path))
    assert_only_whole_bins(tmp_path)


def test_compressed_flow_files_hold_the_same_rows(capture, tmp_path):
    replay(capture, tmp_path / "plain", SETTINGS)
    replay(capture, tmp_path / "packed", SETTINGS | {"export.zstd": True})
    subprocess.run(["zstd", "-dq", *(tmp_path / "packed").glob("*.flows.csv.zst")], check=True)
    assert len(flows(tmp_path / "plain")) == FLOWS and flows(tmp_path / "packed") == flows(tmp_path / "plain")


@pytest.mark.parametrize("settings, mode", [({}, 0o640), ({"export.flow_file_mode": "0600"}, 0o600)])
def test_flow_files_are_not_for_everyone(capture, tmp_path, settings, mode):
    replay(capture, tmp_path, SETTINGS | settings, umask=0)
    assert {path.stat().st_mode & 0o777 for path in tmp_path.glob("*.flows.csv")} == {mode}


def test_addresses_can_be_left_out(capture, tmp_path):
    replay(capture, tmp_path, SETTINGS | {"export.addresses": False})
    assert {(row["src"], row["dst"]) for row in flows(tmp_path)} == {("", "")}
    assert sizes(tmp_path) == {4: FLOWS}


def test_any_probe_name_stays_text(capture, tmp_path):
    name = '../-é "$(x)"\n<b>'
    replay(capture, tmp_path / "out", SETTINGS | {"name": name})
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert {summary["probe"] for summary in bins(tmp_path / "out")} == {name}
    assert total(tmp_path / "out", "flows") == FLOWS
