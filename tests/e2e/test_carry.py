"""Flows that outlast their bin, and a table that TCP shares with UDP."""
import tempfile

import pytest

from packets import ACK, START, SYN, ethernet, ipv4, pcap, tcp
from program import bins, estimate, flowcensus, flows, peak_kib, replay, set_options, total



def distribution(out):
    return [{key: found[key] for key in ("flows", "mean_size", "quantiles", "sizes", "tail")}
            for found in (estimate(out), estimate(out, "--unit", "bytes"))]


@pytest.mark.sweep
def test_real_captures_give_the_same_estimate_in_default_bins_as_in_one(shared, tmp_path):
    revised = 0
    for capture in [*sorted((shared / "traces/flows").iterdir()), shared / "cases/long_pause_default_bins.pcap"]:
        binned, whole = tmp_path / capture.name / "binned", tmp_path / capture.name / "whole"
        replay(capture, binned)
        if len(bins(binned)) > 1:
            replay(capture, whole, {"bins.seconds": 0})
            assert distribution(binned) == distribution(whole), capture.name
            revised += any(binned.glob("*.revised.csv"))
    assert revised >= 4


@pytest.fixture(scope="module")
def long_flows(tmp_path_factory):
    """A tenth of the flows last 50 minutes."""
    capture = tmp_path_factory.mktemp("long") / "long.pcap"
    flowcensus("synth", "--out", capture, "--flows", 3000, "--duration", "10m", "--long", 0.1, "--long-duration", "50m",
               "--udp", 0.3, "--seed", 4)
    return capture


@pytest.mark.threads
@pytest.mark.parametrize("settings", [{}, {"input.rx_queues": 3, "table.lcores": 2, "sampling.udp": True}], ids=["one", "many"])
def test_long_flows_are_whole(long_flows, tmp_path, settings):
    replay(long_flows, tmp_path / "binned", settings)
    replay(long_flows, tmp_path / "whole", {"bins.seconds": 0})
    assert distribution(tmp_path / "binned") == distribution(tmp_path / "whole")
    assert total(tmp_path / "binned", "untracked") == 0


def test_follow_0_is_the_papers_flush_unless_carry_is_set(long_flows, tmp_path):
    replay(long_flows, tmp_path / "flushed", {"bins.follow": 0})
    assert total(tmp_path / "flushed", "untracked") > 1000
    assert not any((tmp_path / "flushed").glob("*.revised.csv"))
    replay(long_flows, tmp_path / "carried", {"bins.follow": 0, "bins.carry": "30m"})
    assert total(tmp_path / "carried", "untracked") < total(tmp_path / "flushed", "untracked") / 20


def test_counting_udp_changes_no_tcp_row(long_flows, tmp_path):
    sampled = {"sampling.p_f": 0.5, "sampling.p_p": 0.5, "sampling.audit": 0.2, "sampling.seed": 1, "sampling.hold": 0}
    replay(long_flows, tmp_path / "off", sampled)
    replay(long_flows, tmp_path / "on", sampled | {"sampling.udp": True})
    off, on = (sorted(tuple(row.values()) for row in flows(tmp_path / name)) for name in ("off", "on"))
    assert off == on
    assert distribution(tmp_path / "off") == distribution(tmp_path / "on")
    assert total(tmp_path / "on", "udp_recorded") > 0


@pytest.mark.footprint
def test_ten_thousand_bins_of_endless_flows_leave_memory_flat(tmp_path):
    """A flow starts in each bin, and each of the first thousand goes on sending."""
    def peak(seconds):
        frames, times = [], []
        for second in range(seconds):
            for flags, port in [(SYN, second), (ACK, second), (ACK, second % 1000)]:
                frames.append(ethernet(ipv4(6, tcp(flags, 1000 + (flags == ACK), 1000 + port))))
                times.append(START + second)
        (tmp_path / "soak.pcap").write_bytes(pcap(frames, times=times))
        with tempfile.TemporaryDirectory(dir="/dev/shm") as out:
            kib = peak_kib("run", "--pcap", tmp_path / "soak.pcap", "--out", out, *set_options(
                {"bins.seconds": 1, "table.size": 500, "export.keep_size": "1MB"}))
            assert bins(out)[-1]["sequence"] == seconds - 1
            assert bins(out)[-1]["sampling"]["p_f"] == 1
            assert bins(out)[-1]["carry"]["open_tcp"]["flows"] > 500
        return kib

    # The capture is mapped, and the longer one is 2 MiB larger.
    assert peak(10_000) < peak(1000) + 3072


@pytest.mark.footprint
def test_a_udp_flood_leaves_memory_flat_and_tcp_exact(tmp_path):
    def peak(count):
        capture, out = tmp_path / "flood.pcap", tmp_path / str(count)
        flowcensus("synth", "--out", capture, "--flows", count, "--duration", "3m", "--udp", 1 - 5000 / count,
                   "--udp-distribution", "fixed:1", "--distribution", "fixed:3")
        kib = peak_kib("run", "--pcap", capture, "--out", out, *set_options({"table.size": 10_000, "sampling.udp": True}))
        assert {summary["sampling"]["p_f"] for summary in bins(out)} == {1}
        assert estimate(out)["mean_size"] == 3
        udp = estimate(out, "--protocol", "udp")
        assert udp["flows"] == pytest.approx(total(out, "udp"), abs=4 * udp["flows_stderr"])
        assert udp["flows_stderr"] < count / 30
        return kib

    assert peak(1_000_000) < peak(400_000) + 4096
