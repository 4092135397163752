"""metrics.listen, and the alert rules."""
import contextlib
import json
import re
import socket
import subprocess
import urllib.parse
import urllib.request

import pytest

from feed import fed_probe
from program import SOURCE, bins, estimate, flowcensus, replay, total
from servers import free_ports, running, tool, wait_for

RULES = SOURCE / "config" / "prometheus"
NAME = 'edge "1" \\ {é}'


def get(port, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}{path}", timeout=30) as reply:
        return reply.read().decode()


def samples(page):
    """Maps a name, or a name and the value of its second label, to a value."""
    lines = re.findall(r'^flowcensus_(\w+)\{probe="(?:[^"\\]|\\.)*"(?:,\w+="([^"]*)")?\} (\S+)$', page, re.M)
    return {(name, label) if label else name: float(value) for name, label, value in lines}


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("metrics") / "made.pcap"
    flowcensus("synth", "--out", path, "--flows", 3000, "--max-size", 500, "--duration", "210s", "--concurrency", 4)
    return path


@contextlib.contextmanager
def watched_probe(folder, capture, port):
    """A probe that has finished three bins, and waits in the fourth."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as collector:
        collector.bind(("127.0.0.1", 0))
        settings = {"name": json.dumps(NAME), "metrics.listen": f"127.0.0.1:{port}", "bins.follow": 0,
                    "sampling.p_f": 0.5, "sampling.p_p": 0.75, "sampling.seed": 1, "table.size": 10000,
                    "export.ipfix": f"udp://127.0.0.1:{collector.getsockname()[1]}"}
        with fed_probe(folder, settings) as write:
            write(capture.read_bytes())
            wait_for(lambda: len(bins(folder / "bins")) == 3, "three bins")
            start = bins(folder / "bins")[-1]["start"]
            wait_for(lambda: samples(get(port, "/metrics")).get("bin_start_timestamp_seconds") == start, "the third")
            yield


def test_metrics_agree_with_the_bins_and_pass_promtool(tmp_path, capture):
    [port] = free_ports(1)
    with watched_probe(tmp_path, capture, port):
        page = get(port, "/metrics")
        written = total(tmp_path / "bins", "packets")
        expected = estimate(max((tmp_path / "bins").glob("*.bin.json")))
        with socket.socket() as neighbour:
            neighbour.bind(("127.0.0.2", port))  # Refused if the probe had bound every address.

    checked = subprocess.run([tool("promtool"), "check", "metrics"], input=page, capture_output=True, text=True)
    assert (checked.returncode, checked.stdout + checked.stderr) == (0, "")
    found = samples(page)
    received = sum(value for key, value in found.items() if key[0] == "packets_total")
    assert written <= received <= total(tmp_path / "bins", "packets")
    assert (found["flow_sampling_ratio"], found["packet_sampling_ratio"]) == (0.5, 0.75)
    assert 0 < found["table_fill_ratio"] < 1 and found["memory_budget_ratio"] > 0
    assert found["bin_flows"] == pytest.approx(expected["flows"])
    assert found["bin_one_packet_ratio"] == pytest.approx(expected["sizes"][0]["theta"])
    for size in (2, 16, 128):
        assert found["bin_ccdf_ratio", str(size)] == pytest.approx(expected["sizes"][size - 1]["ccdf"])
        assert found["bin_ccdf_stderr_ratio", str(size)] == pytest.approx(expected["sizes"][size - 1]["ccdf_stderr"])

    served = set(re.findall(r"^# TYPE (flowcensus_\w+)", page, re.M))
    assert set(re.findall(r"(?<!:)\bflowcensus_\w+", (RULES / "alerts.yml").read_text())) <= served
    assert set(re.findall(r"`(flowcensus_\w+)", (SOURCE / "docs" / "monitoring.md").read_text())) == served


@pytest.mark.services
def test_prometheus_scrapes_the_probe_and_loads_the_rules(tmp_path, capture):
    port, web = free_ports(2)
    config = tmp_path / "prometheus.yml"
    config.write_text(json.dumps({
        "global": {"scrape_interval": "200ms", "evaluation_interval": "200ms"},
        "rule_files": [str(RULES / "alerts.yml")],
        "scrape_configs": [{"job_name": "flowcensus", "static_configs": [{"targets": [f"127.0.0.1:{port}"]}]}],
    }))

    def query(expression):
        return json.loads(get(web, "/api/v1/query?query=" + urllib.parse.quote(expression)))["data"]["result"]

    words = [tool("prometheus"), f"--config.file={config}", f"--storage.tsdb.path={tmp_path / 'tsdb'}",
             f"--web.listen-address=127.0.0.1:{web}"]
    with running(words, tmp_path / "prometheus.log"), watched_probe(tmp_path, capture, port):
        latest = estimate(max((tmp_path / "bins").glob("*.bin.json")))
        wanted = pytest.approx(latest["flows"] * latest["sizes"][0]["theta"] / 60)

        def recorded():
            found = query("probe:flowcensus_one_packet_flows:per_second")
            return [one["metric"]["probe"] for one in found if float(one["value"][1]) == wanted]

        assert wait_for(recorded, "a rule's result") == [NAME]


@pytest.mark.services
def test_alert_rules_pass_their_tests():
    words = [tool("promtool"), "test", "rules", RULES / "alerts_test.yml"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_port_in_use_stops_the_probe_with_the_cause(tmp_path, capture):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = replay(capture, tmp_path, {"metrics.listen": address}, status=1)
    assert address in done.stderr and "already in use" in done.stderr
    assert not bins(tmp_path)
