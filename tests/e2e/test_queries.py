"""Questions about whose flows they are, how long they last and what changed."""
import collections
import csv
import ipaddress
import random
import shutil
import statistics
import struct
import time

import pytest

from packets import ACK, FIN, IPV4, IPV6, START, SYN, ethernet, pcap
from program import estimate, flowcensus, replay

Flow = collections.namedtuple("Flow", "src dst sport dport role times payload")


def connections(count, start=START, seed=1):
    """Both flows of each. Every 39th pauses for longer than its bin is followed, so it is revised."""
    dice = random.Random(seed)
    flows = []
    for i in range(count):
        client, server = (f"10.0.{i % 3}.{i % 7}", "192.0.2.1") if i % 5 else (f"2001:db8::{i:x}", "2001:db8:1::1")
        port, service = 2000 + i, dice.choice([443, 443, 443, 22, 8443])
        first = start * 10**6 + dice.randrange(170 * 10**6)
        gap = 200 * 10**6 if i % 39 == 0 else dice.randrange(1000, 10**6)
        times = [first + gap * k for k in range(dice.randrange(4, 30 if service == 22 and i % 39 else 7))]
        flows += [Flow(client, server, port, service, "client", times, 10),
                  Flow(server, client, service, port, "server", [at + 100 for at in times], 200 + i)]
    return flows


def capture_of(flows):
    packets = []
    for flow in flows:
        src, dst = ipaddress.ip_address(flow.src).packed, ipaddress.ip_address(flow.dst).packed
        for k, at in enumerate(flow.times):
            opening = SYN | ACK * (flow.role == "server")
            flags = opening if k == 0 else ACK | FIN * (at == flow.times[-1])
            body = struct.pack("!HHIIBBHHH", flow.sport, flow.dport, k and 1 + (k - 1) * flow.payload, 0, 80, flags, 999,
                               0, 0) + bytes(flow.payload * (k > 0))
            layer = (IPV4, struct.pack("!BBHHHBBH", 0x45, 0, 20 + len(body), k, 0, 64, 6, 0) + src + dst + body) \
                if len(src) == 4 else (IPV6, struct.pack("!IHBB", 6 << 28, len(body), 6, 64) + src + dst + body)
            packets.append((at / 1e6, ethernet(layer)))
    times, frames = zip(*sorted(packets))
    return pcap(frames, times=times)


def measured(folder, flows, **settings):
    (folder / "link.pcap").write_bytes(capture_of(flows))
    replay(folder / "link.pcap", folder / "bins", {"name": "edge", "table.size": 10000, "sampling.seed": 1, **settings})
    return folder / "bins"


FLOWS = connections(120)


@pytest.fixture(scope="module")
def exact(tmp_path_factory):
    return measured(tmp_path_factory.mktemp("exact"), FLOWS)


def packets_of(flow):
    return len(flow.times)


def bytes_of(flow):
    return flow.payload * (len(flow.times) - 1)


def seconds_of(flow):
    return (flow.times[-1] - flow.times[0]) / 1e6


UNITS = {"packets": packets_of, "bytes": bytes_of, "seconds": seconds_of}


def service_of(flow):
    return flow.dport if flow.role == "client" else flow.sport


@pytest.mark.parametrize("unit", UNITS)
def test_a_filter_gives_the_whole_flows_that_it_matches(exact, unit):
    found = estimate(exact, "--filter", "src net 10.0.0.0/24 or (ip6 and port 22)", "--unit", unit)
    wanted = [flow for flow in FLOWS if flow.src.startswith("10.0.0.") or (":" in flow.src and service_of(flow) == 22)]
    assert found["flows"] == len(wanted) and found["revisions"]["applied"] > 0
    assert found["mean_size"] == pytest.approx(statistics.mean(map(UNITS[unit], wanted)))
    median = statistics.median_low(map(UNITS[unit], wanted))
    assert found["quantiles"][0]["size"] == pytest.approx(median, rel=0.25 if unit == "bytes" else 0.01)
    assert found["coverage"]["packets"] == pytest.approx(1)


@pytest.mark.parametrize("by, unit, key_of", [
    ("service", "packets", lambda flow: f"tcp/{service_of(flow)}"),
    ("role", "bytes", lambda flow: flow.role),
    ("src/24", "seconds", lambda flow: str(ipaddress.ip_network((flow.src, 24), strict=False))),
    ("ip-version", "packets", lambda flow: "IPv6" if ":" in flow.src else "IPv4"),
    ("probe", "packets", lambda flow: "edge"),
])
def test_groups_divide_the_flows(exact, by, unit, key_of):
    groups = estimate(exact, "--by", by, "--unit", unit)["groups"]
    assert {group["key"] for group in groups} == set(map(key_of, FLOWS))
    assert [group["flows"] for group in groups] == sorted(collections.Counter(map(key_of, FLOWS)).values())[::-1]
    for group in groups:
        own = [flow for flow in FLOWS if key_of(flow) == group["key"]]
        assert group["mean_size"] == pytest.approx(statistics.mean(map(UNITS[unit], own)))
        assert group["packet_share"] == pytest.approx(sum(map(packets_of, own)) / sum(map(packets_of, FLOWS)))
        assert group["byte_share"] == pytest.approx(sum(map(bytes_of, own)) / sum(map(bytes_of, FLOWS)))


def test_the_smaller_groups_are_one_in_every_output(exact):
    words = ["estimate", exact, "--by", "service", "--groups", 1]
    web = sum(service_of(flow) == 443 for flow in FLOWS)
    rows = list(csv.DictReader(flowcensus(*words, "--csv").stdout.splitlines()))
    assert [(row["key"], float(row["flows"]), float(row["connections"])) for row in rows] == [
        ("tcp/443", web, web / 2), ("other", len(FLOWS) - web, (len(FLOWS) - web) / 2)]
    series = csv.DictReader(flowcensus(*words, "--csv", "--every", "1m").stdout.splitlines())
    assert sum(float(row["flows"]) for row in series if row["key"] == "tcp/443") == web
    assert ["other", str(len(FLOWS) - web)] in [line.split()[:2] for line in flowcensus(*words).stdout.splitlines()]


def test_a_filter_that_takes_all_gives_the_sampled_estimate_with_its_errors(tmp_path):
    out = measured(tmp_path, FLOWS, **{"sampling.p_f": 0.6, "sampling.p_p": 0.5, "sampling.audit": 0.3,
                                       "export.zstd": "true"})
    whole, picked = estimate(out), estimate(out, "--filter", "tcp")
    assert picked["audit"]["flows"] == whole["audit"]["flows"] > 0
    assert [row["theta"] for row in picked["buckets"]] == pytest.approx([row["theta"] for row in whole["buckets"]], abs=0.01)
    assert 0 < abs(picked["flows"] - len(FLOWS)) < 4 * picked["flows_stderr"]
    timed = flowcensus("estimate", out, "--unit", "seconds")
    assert "lower bound" in timed.stdout and "lower bound" in timed.stderr and whole["lower_bound"]


def test_a_group_has_the_large_flows_that_were_held_and_not_selected(tmp_path):
    large = [Flow("10.9.9.9", "192.0.2.1", 5000 + i, 873, "client", [START * 10**6 + 97 * k + i for k in range(4000)], 1)
             for i in range(3)]
    out = measured(tmp_path, FLOWS + large, **{"sampling.p_f": 0.1})
    share = 12000 / sum(map(packets_of, FLOWS + large))
    (group,) = [group for group in estimate(out, "--by", "service")["groups"] if group["key"] == "tcp/873"]
    assert group["sampled_flows"] == 0
    assert group["packet_share"] == pytest.approx(share, abs=4 * group["packet_share_stderr"])
    assert 0 < group["packet_share_stderr"] < 0.05


@pytest.mark.parametrize("words", [[], ["--filter", "tcp"], ["--from", START + 120], ["--from", START + 120, "--filter", "ip or ip6"]])
def test_flows_open_at_once_include_those_of_earlier_bins(exact, words):
    found = estimate(exact, "--every", "1m", *words)
    for period in found["series"][:4] + found["timeline"][:4]:
        start, end = period["start"] * 10**6, (period["start"] + 60) * 10**6
        begun = [flow.times[0] for flow in FLOWS if start <= flow.times[0] < end]
        seconds = sum(max(0, min(flow.times[-1], end) - max(flow.times[0], start)) for flow in FLOWS) / 1e6
        peak = max(sum(flow.times[0] <= at <= flow.times[-1] for flow in FLOWS) for at in [start, *begun])
        assert period["new_flows_per_second"] == pytest.approx(len(begun) / period["covered"])
        assert period["concurrent_mean"] == pytest.approx(seconds / period["covered"], rel=1e-4)
        assert period["concurrent_peak"] == peak
    assert found["connections"] == found["flows"] / 2


def test_unusable_flow_files_are_named_with_what_they_cost(exact, tmp_path):
    out = shutil.copytree(exact, tmp_path / "bins")
    missing, cut = sorted(out.glob("*.flows.csv"))[:2]
    lost = [len(path.read_text().splitlines()) - 1 for path in (missing, cut)]
    missing.unlink()
    cut.write_text("".join(cut.read_text().splitlines(keepends=True)[:-1]))
    done = flowcensus("estimate", out, "--by", "role", status=3)
    assert f"{missing}: No such file or directory; its bin is left out, with {lost[0]} flows" in done.stderr
    assert f"{cut}: damaged: it has {lost[1] - 1} rows" in done.stderr
    assert f"{100 * sum(lost) / len(FLOWS):.3g}% of the flows" in done.stderr
    assert estimate(out, "--by", "probe")["groups"][0]["flows"] == len(FLOWS)


def test_flow_files_without_addresses_still_answer_for_ports(tmp_path):
    out = measured(tmp_path, FLOWS, **{"export.addresses": "false"})
    assert estimate(out, "--filter", "port 22")["flows"] == sum(service_of(flow) == 22 for flow in FLOWS)
    assert "holds no addresses" in flowcensus("estimate", out, "--by", "src/24", status=1).stderr


def test_a_period_is_compared_with_the_same_window_earlier(tmp_path):
    now = int(time.time()) // 60 * 60
    brief = [flow for flow in connections(300, now - 86400 - 1200) if seconds_of(flow) < 100]
    today = [flow._replace(times=[at + 86400 * 10**6 for at in flow.times], payload=flow.payload * (3 if flow.role == "client" else 1))
             for flow in brief]
    measured(tmp_path, brief)
    out = measured(tmp_path, today)
    for window in (["--from", "-1h"], []):
        alike = estimate(out, *window, "--against", "1d")
        assert alike["flows"] == alike["against"]["flows"] == len(brief) and not alike["against"]["changed"]
    words = [out, "--from", "-1h", "--to", "now", "--against", "1d", "--unit", "bytes", "--by", "role"]
    marked = [found for found in estimate(*words)["against"]["differences"] if found["marked"]]
    assert [found["key"] for found in marked if "key" in found] == ["client"]
    assert any(found["figure"] == "theta" and found["from"] == 32 and found["change"] < 0 for found in marked)
    assert flowcensus("estimate", *words).stdout.count("*\n") == len(marked) + 1
    assert flowcensus("estimate", *words, "--csv").stdout.count(",1\n") == len(marked)
    assert estimate(out, "--from", "-1h", "--against", out)["against"]["flows"] == 2 * len(brief)
    assert "--against 7d: none of the" in flowcensus("estimate", out, "--against", "7d", status=1).stderr


def test_a_capture_gets_the_commands_that_were_meant(exact):
    capture = exact.parent / "link.pcap"
    assert f"flowcensus run --pcap {capture} --out bins && flowcensus estimate bins" in \
        flowcensus("estimate", capture, status=2).stderr
