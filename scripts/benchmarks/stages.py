"""Rows that come from the Google Benchmark program in tests/bench."""
import collections
import json
import statistics

from .files import replay
from .workbench import Words, Workbench


def rates(bench: Workbench, family: str, repeats: int, capture: Words = (), only: str = "") -> dict[str, float]:
    """Items a second, by name, over all of its runs.

    The runs are interleaved, so that a drift in speed falls on all alike. A virtual CPU has two speeds, as its core is
    shared or not, and medians would put one row at each.
    """
    results = bench.folder / "results.json"
    options = {
        "filter": f"^{family}/{only}",
        "repetitions": repeats,
        "min_time": 0.1 * min(1, bench.scale),
        "enable_random_interleaving": "true",
        "out": results,
    }
    flags = [f"--benchmark_{name}={value}" for name, value in options.items()]
    bench.time([bench.build / "tests/bench/stage_bench", *flags, bench.scaled(4_000_000), *capture])
    runs = collections.defaultdict(list)
    for run in json.loads(results.read_text())["benchmarks"]:
        if run.get("error_occurred"):
            raise RuntimeError(f"{run['name']}: {run['error_message']}")
        if run["run_type"] == "iteration":
            name = run["name"].removeprefix(family + "/").split("/iterations:")[0]
            runs[name].append(run["items_per_second"])
    return {name: statistics.harmonic_mean(values) for name, values in runs.items()}


def pmd_replay(bench: Workbench) -> None:
    capture = bench.capture()
    bench.heading("Replay through the pcap PMD, p_f = 0.01")
    bare = rates(bench, "pmd", bench.repeats, [capture.path])
    ours = bench.median(lambda: replay(bench, capture, {"sampling.p_f": 0.01, "input.reader": "pmd"}))
    bench.figure("flowcensus, whole process", ours.describe(capture.packets))
    bench.figure("bare receive loop", f"{bare['stock'] / 1e6:7.2f} Mpps")
    bench.figure("the same, with replay's file buffering", f"{bare['tuned'] / 1e6:7.2f} Mpps")
    bench.verdict("speed, over the bare loop", capture.packets / ours.wall / bare["stock"], 0.8)


def flow_table(bench: Workbench) -> None:
    bench.heading(f"Table of {bench.scaled(4_000_000):,} flows, beside rte_hash_lookup_bulk on the same size of page")
    speed = rates(bench, "table", 3 * bench.repeats)
    for label, ours, targets in (
        ("lookup and update", "exact/hit", {40: 1.5, 16: 1.0}),
        ("the same, inferring at p_p = 0.1", "model/hit", {40: 1.0}),
        ("miss", "exact/miss", {40: 3.0, 16: 3.0}),
    ):
        kind = ours.split("/")[1]
        bench.figure(label, f"{1e9 / speed[ours]:7.1f} ns; the cache lines alone take {1e9 / speed[f'memory/{kind}']:.1f}")
        for key_bytes, target in targets.items():
            theirs = speed[f"rte_hash{key_bytes}/{kind}"]
            bench.verdict(f"  over {key_bytes}-byte keys, at {1e9 / theirs:.1f} ns", speed[ours] / theirs, target)
    bench.figure("inserts, hits, evictions and closing bins", f"{1e9 / speed['churn']:7.1f} ns a sample")
    runs = json.loads((bench.folder / "results.json").read_text())["benchmarks"]
    resident = next(run["bytes_a_flow"] for run in runs if run["name"].startswith("table/exact/"))
    bench.verdict("resident bytes for an IPv4 flow", resident, 80, at_most=True, unit="B")
