"""metrics.listen, the alert rules and the dashboard."""
import contextlib
import json
import math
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
DASHBOARD = SOURCE / "config" / "grafana" / "dashboard.json"
NAME = 'edge "1" \\ {é}'


def get(port, path):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with direct.open(f"http://127.0.0.1:{port}{path}", timeout=30) as reply:
        return reply.read().decode()


def samples(page):
    """Maps a name, or a name and the values of its labels after the first, to a value."""
    lines = re.findall(r'^flowcensus_(\w+)\{probe="(?:[^"\\]|\\.)*"(.*)\} (\S+)$', page, re.M)
    return {(name, *re.findall(r'"(.*?)"', labels)) if labels else name: float(value) for name, labels, value in lines}


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("metrics") / "made.pcap"
    flowcensus("synth", "--out", path, "--flows", 3000, "--max-size", 500, "--duration", "210s", "--udp", 0.2,
               "--long", 0.2, "--long-duration", "100s", "--early", 0.05)
    cut = path.with_name("cut.pcap")
    subprocess.run([tool("editcap"), "-F", "pcap", "-B", "2024-01-01T00:03:30Z", path, cut], check=True)
    return cut


@contextlib.contextmanager
def watched_probe(folder, capture, port):
    """A probe that has finished three bins, and waits in the fourth."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as collector:
        collector.bind(("127.0.0.1", 0))
        settings = {"name": json.dumps(NAME), "metrics.listen": f"127.0.0.1:{port}", "bins.follow": 0,
                    "sampling.p_f": 0.5, "sampling.p_p": 0.75, "sampling.seed": 1, "table.size": 10000,
                    "bins.carry": "1m", "sampling.udp": True, "sampling.udp_timeout": "40s",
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
        recent = {protocol: estimate(tmp_path / "bins", "--protocol", protocol) for protocol in ("tcp", "udp")}
        revisions = sum(len(group["rows"]) for one in bins(tmp_path / "bins") for group in one.get("revisions", []))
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
    assert found["revisions_total"] == revisions > 0 and found["carried_flows"] > 0
    assert found["udp_flow_sampling_ratio"] == 0.5
    assert 0 < found["tcp_payload_bytes_total"] <= total(tmp_path / "bins", "tcp_bytes")
    for protocol, pooled in recent.items():
        assert found["recent_mean_size_packets", protocol] == pytest.approx(pooled["mean_size"])
        assert found["recent_ccdf_ratio", protocol, "16"] == pytest.approx(pooled["sizes"][15]["ccdf"])
        assert found["recent_packet_coverage_ratio", protocol] == pytest.approx(pooled["coverage"]["packets"])

    served = set(re.findall(r"^# TYPE (flowcensus_\w+)", page, re.M))
    assert set(re.findall(r"(?<!:)\bflowcensus_\w+", (RULES / "alerts.yml").read_text())) <= served
    assert set(re.findall(r"`(flowcensus_\w+)", (SOURCE / "docs" / "monitoring.md").read_text())) == served


def dashboard_queries(protocol):
    """Each with its panel's title, and its variables filled in as Grafana does for Prometheus."""
    values = {"$probe": json.dumps(NAME, ensure_ascii=False)[1:-1], "$protocol": protocol, "$__rate_interval": "1m"}
    for panel in json.loads(DASHBOARD.read_text())["panels"]:
        for target in panel.get("targets", []):
            yield panel["title"], re.sub(r"\$\w+", lambda name: values[name[0]], target["expr"])


@pytest.mark.services
def test_prometheus_scrapes_the_probe_and_answers_the_rules_and_the_dashboard(tmp_path, capture):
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

        wait_for(lambda: query("rate(flowcensus_revisions_total[1m])"), "a second scrape")
        offered = {}
        for variable in json.loads(DASHBOARD.read_text())["templating"]["list"][1:]:
            metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
            offered[variable["name"]] = json.loads(get(web, f"/api/v1/label/{label}/values?match[]={metric}"))["data"]
        assert offered == {"probe": [NAME], "protocol": ["tcp", "udp"]}
        for protocol in offered["protocol"]:
            shown = {}
            for title, expression in dashboard_queries(protocol):
                values = [float(one["value"][1]) for one in query(expression)]
                assert values and all(map(math.isfinite, values)), expression
                shown.setdefault(title, values)
            pooled = estimate(tmp_path / "bins", "--protocol", protocol)
            assert shown["Mean size in packets"] == [pytest.approx(pooled["mean_size"])]
            assert shown["Coverage"] == [pytest.approx(pooled["coverage"]["packets"])]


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
