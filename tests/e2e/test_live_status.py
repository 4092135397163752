"""What a live probe tells before its first bin, and how it can be stopped."""
import contextlib
import os
import pty
import re
import signal
import subprocess
import time

from network import syns
from program import PROGRAM, bins, flowcensus, sizes

TAP = ("--interface", "tap0")


def test_before_the_first_bin_estimate_and_sigusr1_tell_of_the_probe(network):
    send = network.veth()
    probe = network.probe(*TAP)
    probe.wait_for_log("the first bin is due at")
    due = re.search(r"due at (\S+),", probe.log())[1]
    refusal = flowcensus("estimate", probe.out, status=1).stderr
    assert "a probe is running" in refusal and due in refusal
    send(syns(123))

    def counters_printed():
        probe.process.send_signal(signal.SIGUSR1)
        return "Received 123 packets" in probe.log()

    probe.wait_for(counters_printed, "the counters")
    probe.process.kill()
    probe.process.wait()
    assert "running" not in flowcensus("estimate", probe.out, status=1).stderr


def test_a_terminal_shows_rates_drops_and_the_time_of_the_first_bin(network, tmp_path):
    send = network.veth()
    terminal, its_end = pty.openpty()
    words = network.command(PROGRAM, "run", *TAP, "--out", tmp_path, "--set", "table.size=1000", "--duration", "1m", "--", "--no-pci")
    with contextlib.closing(os.fdopen(terminal, "rb", 0)) as screen, subprocess.Popen(words, stderr=its_end) as probe:
        os.close(its_end)

        def read_until(pattern):
            shown = b""
            while not re.search(pattern, shown):
                shown += screen.read(1000)

        read_until(rb"0 packets, 0 pps")
        send(syns(100))
        read_until(rb"100 packets, [1-9][\d.]* k?pps, 0 dropped, first bin at \d\d:\d\d:\d\d UTC")
        probe.terminate()
    assert sizes(tmp_path) == {1: 100}


def test_duration_ends_the_run_with_its_bins_written(network):
    network.veth()
    began = time.monotonic()
    probe = network.probe(*TAP, "--duration", "1.5s", links=0)
    assert probe.process.wait(60) == 0
    assert 0.75 < sum(summary["covered"] for summary in bins(probe.out)) < time.monotonic() - began
    for bad in ("0", "soon"):
        assert "--duration" in flowcensus("run", *TAP, "--duration", bad, status=2).stderr
