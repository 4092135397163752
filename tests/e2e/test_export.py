"""Workload files, each read by the rules of its consumer."""
import csv
import math

import pytest

from program import estimate, flowcensus, flows, replay

SAMPLINGS = {"exact": {}, "sampled": {"sampling.p_f": 0.3, "sampling.p_p": 0.3, "sampling.inference": "unit"},
             "thin": {"sampling.p_f": 0.05}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("export")
    flowcensus("synth", "--out", made / "made.pcap", "--flows", 4000, "--distribution", "pareto:0.9,3000", "--payload", 1200,
               "--snap-length", 80)
    for name, settings in SAMPLINGS.items():
        replay(made / "made.pcap", made / name, {"sampling.seed": 1, "table.size": 10000, **settings})
    return made


def rising(values):
    return all(a < b for a, b in zip(values, values[1:]))


def interpolated_mean(rows):
    return sum((a[0] + b[0]) / 2 * (b[-1] - a[-1]) for a, b in zip(rows, rows[1:])) / rows[-1][-1]


def read_hpcc(rows):
    sizes, percents = zip(*rows)
    assert (percents[0], percents[-1]) == (0, 100) and rising(sizes) and rising(percents)
    return interpolated_mean(rows)


def read_cdf(rows):
    sizes, fractions = zip(*rows)
    assert rows[0] == [0, 0] and fractions[-1] == 1 and rising(sizes) and rising(fractions)
    return interpolated_mean(rows)


def read_pfabric(rows):
    """The simulator works out its load by interpolating, and rounds each size that it draws up to whole packets."""
    sizes, ones, fractions = map(list, zip(*rows))
    assert set(ones) == {1} and (fractions[0], fractions[-1]) == (0, 1) and len(rows) <= 65536
    assert sizes == sorted(sizes) and fractions == sorted(fractions)
    drawn = sum(math.ceil(b[0]) * (b[2] - a[2]) for a, b in zip(rows, rows[1:]))
    assert drawn == pytest.approx(interpolated_mean(rows))
    return 1460 * drawn


def read_homa(rows):
    (stated,), *steps = rows
    sizes, fractions = zip(*steps)
    assert all(size == int(size) and 0 < size < 2**31 for size in sizes)
    assert rising(sizes) and rising(fractions) and fractions[-1] == 1
    assert sum(size * (top - foot) for size, top, foot in zip(sizes, fractions, (0, *fractions))) == pytest.approx(stated)
    return stated


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_a_file_in_bytes_has_the_mean_of_the_flows_with_payload(folder, sampling):
    found = estimate(folder / sampling, "--unit", "bytes")
    mean = found["mean_size"] / (1 - found["buckets"][0]["theta"])
    for name, read in {"hpcc": read_hpcc, "cdf": read_cdf, "pfabric": read_pfabric, "homa": read_homa}.items():
        lines = flowcensus("estimate", folder / sampling, "--export", name).stdout.splitlines()
        assert read([[float(cell) for cell in line.split(" ")] for line in lines]) == pytest.approx(mean, rel=0.01), name


@pytest.mark.parametrize("sampling", SAMPLINGS)
def test_flow_models_has_all_the_flows_packets_and_bytes(folder, sampling):
    text = flowcensus("estimate", folder / sampling, "--export", "flow-models").stdout
    rows = [{name: int(cell) for name, cell in row.items()} for row in csv.DictReader(text.splitlines())]
    assert list(rows[0]) == ["bin_lo", "bin_hi", "flows_sum", "packets_sum", "octets_sum"] and rows[0]["bin_lo"] == 1
    assert all(a["bin_hi"] <= b["bin_lo"] for a, b in zip(rows, rows[1:]))
    assert all(row["bin_lo"] * row["flows_sum"] <= row["packets_sum"] <= (row["bin_hi"] - 1) * row["flows_sum"] for row in rows)
    for column, unit in (("packets_sum", "packets"), ("octets_sum", "bytes")):
        mean = sum(row[column] for row in rows) / sum(row["flows_sum"] for row in rows)
        assert mean == pytest.approx(estimate(folder / sampling, "--unit", unit)["mean_size"], rel=0.01)
    if sampling == "exact":
        assert rows[4]["octets_sum"] == sum(int(flow["bytes"]) for flow in flows(folder / "exact") if flow["size"] == "5")


def test_an_export_is_all_that_is_printed(folder):
    assert "leave out --json" in flowcensus("estimate", folder / "exact", "--export", "cdf", "--json", status=2).stderr
