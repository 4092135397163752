"""Held flows and `estimate --top`, as a user meets them."""
import csv
import math

import pytest
from program import estimate, flowcensus, replay


def rows_of(directory, kind):
    return [row for path in sorted(directory.glob(f"*.{kind}.csv")) for row in csv.DictReader(path.open())]


def key_of(flow):
    return flow["src"], flow["dst"], int(flow["sport"]), int(flow["dport"])


@pytest.fixture(scope="module")
def link(tmp_path_factory):
    """Heavy-tailed flows over ten bins, of which some outlast theirs and a quarter began before the capture."""
    folder = tmp_path_factory.mktemp("held")
    flowcensus("synth", "--out", folder / "a.pcap", "--flows", 10000, "--distribution", "pareto:0.7,20000",
               "--payload", 500, "--duration", "10m", "--long", 0.1, "--long-duration", "15m", "--early", 0.25)
    replay(folder / "a.pcap", folder / "sampled", {"sampling.p_f": 0.02, "sampling.seed": 1, "input.rx_queues": 4})
    replay(folder / "a.pcap", folder / "whole", {"sampling.seed": 1, "bins.seconds": 0})
    return folder


@pytest.mark.parametrize("unit", ["packets", "bytes"])
def test_the_mean_and_the_coverage_are_those_of_the_exact_count(link, unit):
    exact, found = (estimate(link / name, "--unit", unit) for name in ("whole", "sampled"))
    assert found["uses_held_flows"] and not exact["uses_held_flows"] and exact["mean_size_stderr"] == 0
    assert abs(found["mean_size"] - exact["mean_size"]) < 4 * found["mean_size_stderr"] < 0.3 * exact["mean_size"]
    assert found["coverage"][unit] == pytest.approx(exact["coverage"][unit], abs=0.03)
    assert not estimate(link / "sampled", "--plain")["uses_held_flows"]


def test_the_same_seed_gives_the_same_held_flows(link, tmp_path):
    replay(link / "a.pcap", tmp_path, {"sampling.p_f": 0.02, "sampling.seed": 1, "input.rx_queues": 4})
    assert rows_of(tmp_path, "held") == rows_of(link / "sampled", "held") != []


def test_top_flows_are_found_whether_or_not_they_were_selected_or_their_syn_seen(link):
    sizes = {key_of(row): int(row["size"]) for row in rows_of(link / "whole", "flows")}
    whole, sampled = (estimate(link / name, "--top", 40)["top_flows"] for name in ("whole", "sampled"))
    assert {flow["start_seen"] for flow in sampled} == {True, False}
    assert len({key_of(flow) for flow in sampled}) == 40
    for flow in whole:
        assert flow["start_seen"] == (flow["packets_stderr"] == 0) == (sizes.get(key_of(flow)) == flow["packets"])
    by_key = {key_of(flow): flow for flow in sampled}
    for flow in whole[:20]:
        found = by_key[key_of(flow)]
        for unit in "packets", "bytes":
            # The packets before an admission are exponential, and pass 8 standard errors once in 8,000 times.
            error = math.hypot(found[f"{unit}_stderr"], flow[f"{unit}_stderr"])
            assert abs(found[unit] - flow[unit]) <= 8 * error


def test_hosts_are_named_only_when_asked_for(link, tmp_path):
    host = estimate(link / "sampled", "--top", 1, "--unit", "bytes")["top_flows"][0]["src"]
    for words, named in ([], False), (["--top", 1, "--unit", "bytes"], True):
        text = flowcensus("estimate", link / "sampled", "--html", tmp_path / "a.html", *words).stdout
        assert (host in text, host in (tmp_path / "a.html").read_text()) == (named, named)
    others = estimate(link / "sampled", "--top", 3, "--filter", f"not host {host}")["top_flows"]
    assert len(others) == 3 and host not in {flow["src"] for flow in others}


def test_top_says_what_it_could_not_see(link, tmp_path):
    replay(link / "a.pcap", tmp_path / "a", {"export.addresses": False, "bins.seconds": 0})
    assert "holds no addresses" in flowcensus("estimate", tmp_path / "a", "--top", 3, status=3).stderr
    replay(link / "a.pcap", tmp_path / "b", {"sampling.hold": 0, "bins.seconds": 0})
    assert "set sampling.hold" in flowcensus("estimate", tmp_path / "b", "--top", 3).stderr
    assert "--top" in flowcensus("estimate", tmp_path / "b", "--top", 3, "--csv", status=2).stderr
