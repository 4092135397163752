"""Signals that reach a run which is already ending."""
import signal
import socket

from program import PROGRAM, bins, flowcensus, set_options
from servers import running, wait_for


def test_a_second_signal_ends_a_run_that_waits_for_its_collector(tmp_path):
    flowcensus("synth", "--out", tmp_path / "made.pcap", "--flows", 2000, "--max-size", 2)
    with socket.socket(type=socket.SOCK_DGRAM) as collector:
        collector.bind(("127.0.0.1", 0))
        url = f"udp://127.0.0.1:{collector.getsockname()[1]}"
        slow = set_options({"export.ipfix": url, "export.ipfix_rate": 20, "bins.seconds": 0, "table.size": 10000})
        words = [PROGRAM, "run", "--pcap", tmp_path / "made.pcap", "--out", tmp_path / "bins", *slow]
        with running(words, tmp_path / "log") as probe:
            wait_for(lambda: bins(tmp_path / "bins"), "the bin")
            # Repeats within five seconds of the first count as one key press.
            wait_for(lambda: probe.send_signal(signal.SIGTERM) or probe.poll() is not None, "the end", seconds=20)
            assert probe.returncode == 1
    assert "stopped again" in (tmp_path / "log").read_text()
