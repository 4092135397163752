"""The schema, the loader and the query, on two shards."""
import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from clickhouse_cluster import two_shards
from program import SOURCE, bins, estimate, flowcensus, flows, replay, total
from servers import tool

pytestmark = pytest.mark.services

SQL = SOURCE / "config" / "clickhouse"
AWKWARD_NAME = "o'hare\\N \"é\"'); DROP TABLE flowcensus.bins; --"


def load(shard, *paths, status=0, **popen):
    words = [sys.executable, SOURCE / "scripts" / "load-clickhouse", *paths, "--", *shard.options]
    done = subprocess.run(words, capture_output=True, text=True, timeout=120, **popen)
    assert done.returncode == status, done.stderr
    return done


def assert_same_ccdf(shard, *paths, words=("--plain",), protocol="tcp"):
    query = (SQL / "ccdf.sql").read_text()
    if protocol == "udp":
        query = query.replace("flowcensus.flows", "flowcensus.udp_flows").replace("'tcp'", "'udp'")
    rows = shard.query(query)
    expected = estimate(*paths, *words, "--protocol", protocol)["sizes"]
    assert [int(size) for size, _ in rows] == [row["size"] for row in expected]
    assert [float(ccdf) for _, ccdf in rows] == pytest.approx([row["ccdf"] for row in expected], abs=1e-12)


def client_that_dies_before_marking_bins(folder):
    folder.mkdir()
    client = folder / "clickhouse-client"
    client.write_text(f'#!/bin/sh\ncase "$*" in *"INTO flowcensus.bins"*) exit 1;; esac\n'
                      f'exec {tool("clickhouse-client")} "$@"\n')
    client.chmod(0o755)
    return {**os.environ, "PATH": f"{folder}:{os.environ['PATH']}"}


@pytest.fixture
def fleet(tmp_path):
    """Four probes, with different traffic, rates and files. The last one's table overflows."""
    probes = {
        "plain": {"name": json.dumps(AWKWARD_NAME), "sampling.p_f": 0.7, "sampling.p_p": 0.3, "sampling.audit": 0.2},
        "zstd": {"name": "core", "sampling.p_f": 0.2, "sampling.p_p": 0.8, "export.zstd": True,
                 "export.addresses": False},
        "fs": {"name": "edge", "sampling.method": "fs", "sampling.p_f": 0.5},
        "full": {"name": "small", "sampling.p_p": 0.5, "table.size": 1000},
    }
    for seed, (name, settings) in enumerate(probes.items()):
        capture = tmp_path / f"{name}.pcap"
        flowcensus("synth", "--out", capture, "--flows", 3000, "--seed", seed, "--max-size", 2000, "--duration", "6m",
                   "--distribution", f"pareto:{0.9 + 0.1 * seed}", "--repeated-syn", 0.3, "--ipv6", 0.3,
                   "--concurrency", 16, "--start", seed * 500_000_000)
        replay(capture, tmp_path / "fleet" / name, {"sampling.seed": seed, "table.size": 10000, **settings})
    assert len({summary["sampling"]["p_f"] for summary in bins(tmp_path / "fleet" / "full")}) > 1
    assert any(row["ends_on_syn"] == "1" and row["size"] != "1" for row in flows(tmp_path / "fleet" / "plain"))
    return tmp_path / "fleet"


def test_a_fleet_loads_once_whatever_goes_wrong_and_gives_the_ccdf_of_estimate(tmp_path, fleet):
    with two_shards(tmp_path) as shards:
        first, second = shards
        for shard in shards:
            shard.query((SQL / "schema.sql").read_text() * 2 + "SYSTEM STOP MERGES;")

        load(first, fleet / "plain")
        assert_same_ccdf(first, fleet / "plain")
        [[name]] = first.query("SELECT DISTINCT hex(probe) FROM flowcensus.flows")
        assert bytes.fromhex(name).decode() == AWKWARD_NAME
        stored = first.query("SELECT src, dport, first_us, size, end, exact FROM flowcensus.flows")
        assert sorted(stored) == sorted([row["src"], row["dport"], str(int(row["first"].replace(".", ""))),
                                         row["size"], row["end"], row["exact"] or "0"]
                                        for row in flows(fleet / "plain"))

        # A load that dies leaves flows behind, and the query does not see them.
        load(first, fleet, status=1, env=client_that_dies_before_marking_bins(tmp_path / "path"))
        all_flows = sum(total(probe, "flows") for probe in fleet.iterdir())
        assert first.count("flowcensus.flows") == all_flows
        assert_same_ccdf(second, fleet / "plain")

        # Damaged bins are named and left out, and so is a flow file that has no summary yet.
        damaged = shutil.copytree(fleet, tmp_path / "damaged")
        short, torn, newer, unfinished = sorted((damaged / "fs").glob("*.bin.json"))[:4]
        rows = short.with_name(short.name.replace(".bin.json", ".flows.csv"))
        rows.write_text("".join(rows.read_text().splitlines(keepends=True)[:-1]))
        torn.write_text(torn.read_text()[:100])
        newer.write_text(json.dumps({**json.loads(newer.read_text()), "format": 2}))
        unfinished.unlink()
        cut = min((damaged / "zstd").glob("*.zst"))
        cut.write_bytes(cut.read_bytes()[:-20])
        named = [short, torn, newer, cut.with_name(cut.name.replace(".flows.csv.zst", ".bin.json"))]
        complaints = load(second, damaged, status=3).stderr
        for summary in named:
            assert summary.name in complaints
            summary.unlink()
        assert_same_ccdf(first, *damaged.iterdir())

        assert load(first, fleet, fleet / "fs").stdout.startswith("loaded 5 bins")
        assert first.count("flowcensus.flows") > first.count("flowcensus.flows FINAL") == all_flows
        assert all(shard.count("flowcensus.flows_local") > 0 for shard in shards)
        assert_same_ccdf(first, *fleet.iterdir())

        rows_before = first.count("flowcensus.flows")
        assert load(second, fleet).stdout.startswith("loaded 0 bins")
        assert first.count("flowcensus.flows") == rows_before


def test_an_upgraded_cluster_follows_revisions_and_udp_as_estimate_does(tmp_path):
    capture, out = tmp_path / "long.pcap", tmp_path / "bins"
    flowcensus("synth", "--out", capture, "--flows", 3000, "--max-size", 300, "--duration", "10m", "--long", 0.3,
               "--long-duration", "15m", "--udp", 0.3)
    replay(capture, out, {"sampling.udp": True, "sampling.p_f": 0.8, "sampling.seed": 1, "sampling.hold": 0,
                          "table.size": 1000, "bins.follow": 1, "export.zstd": True})
    assert any(group["p_f"] < group["p_before"] for one in bins(out) for group in one.get("revisions", []))
    summaries = sorted(out.glob("*.bin.json"))
    schema = (SQL / "schema.sql").read_text()
    first_release = ";\n".join(part for part in schema.split(";\n") if not re.search("udp_flows|revisions", part))
    with two_shards(tmp_path) as shards:
        for shard in shards:
            shard.query(first_release + "SYSTEM STOP MERGES;")
        assert "schema.sql" in load(shards[0], out, status=1).stderr
        for shard in shards:
            shard.query(schema)
        load(shards[0], out, status=1, env=client_that_dies_before_marking_bins(tmp_path / "path"))

        # The missing bins held flows, first revisions and later ones.
        for loaded in (summaries[:2] + summaries[3:7] + summaries[8:], summaries):
            load(shards[1], *loaded)
            for protocol in ("tcp", "udp"):
                assert_same_ccdf(shards[0], *loaded, words=(), protocol=protocol)
        assert shards[0].count("flowcensus.revisions") > shards[0].count("flowcensus.revisions FINAL") > 0

        documented = (SOURCE / "docs" / "fleet.md").read_text().split("```sql")[1].split("```")[0]
        assert len(shards[0].query(documented)[0]) == 3
