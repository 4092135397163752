"""The estimate command, on bins that the appliance wrote."""
import csv
import io
import json
import math
import os
import random
import shutil

import pytest
from program import SOURCE, estimate, flowcensus, flows, replay

START = 1704067200
SAMPLED = {"sampling.p_f": 0.25, "sampling.p_p": 0.5, "sampling.inference": "unit", "sampling.seed": 1}


@pytest.fixture(scope="module")
def link(tmp_path_factory):
    """Ten minutes of traffic, measured exactly by probe "all" and sampled by probe "some"."""
    folder = tmp_path_factory.mktemp("link")
    flowcensus("synth", "--out", folder / "link.pcap", "--flows", 20000, "--distribution", "pareto:1.1,1500",
               "--duration", "10m", "--concurrency", 20, "--start", START, "--truth", folder / "truth.csv")
    replay(folder / "link.pcap", folder / "all", {"name": "all", "bins.follow": 20})
    replay(folder / "link.pcap", folder / "some", {"name": "some", "bins.follow": 20, **SAMPLED})
    return folder


def true_sizes(link):
    with (link / "truth.csv").open() as file:
        return sorted(int(row["size"]) for row in csv.DictReader(file) for _ in range(int(row["flows"])))


def test_an_exact_count_gives_the_truth_with_no_error(link):
    found = estimate(link / "all", "--max-size", 100)
    sizes = true_sizes(link)
    assert (found["flows"], found["flows_stderr"], found["sampled_flows"]) == (20000, 0, 20000)
    assert found["mean_size"] == pytest.approx(sum(sizes) / 20000)
    assert [row["size"] for row in found["sizes"]] == list(range(1, 101))
    for row in found["sizes"]:
        assert row["theta"] == pytest.approx(sizes.count(row["size"]) / 20000)
        assert row["theta_stderr"] == row["ccdf_stderr"] == 0
    assert [row["from"] for row in found["tail"]] == [101, 128, 256, 512, 1024]
    assert sum(row["theta"] for row in found["sizes"] + found["tail"]) == pytest.approx(1)
    assert [row["size"] for row in found["quantiles"]] == [sizes[n - 1] for n in (10000, 18000, 19800, 19980)]
    assert found["largest_flows"][1]["packet_share"] == pytest.approx(sum(sizes[-200:]) / sum(sizes))
    assert (found["cost"]["ppr"], found["cost"]["esr"], found["warnings"]) == (1, 1, [])


@pytest.mark.parametrize("estimator", ["mle", "unbiased", "nonneg"])
def test_a_sample_is_within_its_errors_of_the_truth(link, estimator):
    found = estimate(link / "some", "--estimator", estimator, "--truth", link / "truth.csv")
    for row in found["buckets"] + found["sizes"][:20]:
        assert abs(row["theta"] - row["true_theta"]) < 4 * row["theta_stderr"] < 0.06
    assert (min(row["theta"] for row in found["sizes"]) >= 0) == (estimator == "nonneg")
    assert ["inference bias" in warning for warning in found["warnings"]].count(True) == 1


def test_the_summaries_give_what_the_flow_files_do(link):
    rows = flows(link / "some")
    for found in estimate(link / "some", "--plain")["sizes"][:30]:
        size = found["size"]
        weights = [(int(row["size"]) >= size) + (int(row["size"]) == size and row["ends_on_syn"] == "0") for row in rows]
        assert found["ccdf"] == pytest.approx(sum(weights) / len(rows))


def test_bytes(link):
    sizes = sorted(int(row["bytes"]) for row in flows(link / "all"))
    exact = estimate(link / "all", "--unit", "bytes")
    assert exact["mean_size"] == pytest.approx(sum(sizes) / 20000)
    for row in exact["sizes"]:
        assert row["ccdf"] == pytest.approx(sum(size >= row["size"] for size in sizes) / 20000)
    assert exact["largest_flows"][1]["byte_share"] == pytest.approx(sum(sizes[-200:]) / sum(sizes), abs=0.005)
    found = estimate(link / "some", "--unit", "bytes")
    assert abs(found["mean_size"] - exact["mean_size"]) < 4 * found["mean_size_stderr"] < 0.6 * exact["mean_size"]
    assert "end of a flow" in found["warnings"][0]


def test_the_table_and_the_csv_show_the_same_estimate(link):
    words = ["estimate", link / "some", "--truth", link / "truth.csv"]
    found = estimate(*words[1:])
    plain = flowcensus(*words, env={**os.environ, "LC_ALL": "C"})
    bucket = found["buckets"][1]
    row = next(line.split() for line in plain.stdout.splitlines() if line.split()[:1] == ["2-3"])
    assert row[1:5] == [f"{bucket['theta']:.2%}", "+-", f"{1.96 * bucket['theta_stderr']:.2%}",
                        f"{bucket['true_theta']:.2%}"]
    assert plain.stdout.count("95% interval") == 1
    assert plain.stdout.isascii() and "#" * 20 in plain.stdout and "inference bias" in plain.stderr
    assert "█" * 20 in flowcensus(*words, env={**os.environ, "LC_ALL": "C.UTF-8"}, encoding="utf-8").stdout
    rows = list(csv.DictReader(io.StringIO(flowcensus(*words, "--csv").stdout)))
    assert [float(row["ccdf_stderr"]) for row in rows] == [row["ccdf_stderr"] for row in found["sizes"] + found["tail"]]


def test_probes_pool_and_can_be_chosen(link):
    both = estimate(link)
    assert (both["flows"], both["input"]["probes"]) == (40000, ["all", "some"])
    assert estimate(link, "--probe", "some")["sizes"] == estimate(link / "some")["sizes"]
    assert [point["p_f"] for point in both["timeline"]] == [0.25] * len(both["timeline"])
    assert sum(point["flows"] for point in both["timeline"]) == 40000
    assert '"all", "some"' in flowcensus("estimate", link, "--probe", "other", status=1).stderr


@pytest.mark.parametrize("time", [START + 300, "2024-01-01T00:05:00Z", "2024-01-01 00:05", "2024-01-01T01:05:00+01:00",
                                  "2023-12-31t19:05:00.000-0500", "20240101T000500Z"])
def test_a_period_of_the_series_is_the_estimate_of_its_bins(link, time):
    period = estimate(link, "--every", "5m")["series"][0]
    before = estimate(link, "--from", "2024-01-01", "--to", time)
    assert (period["start"], period["bins"]) == (START, 10)
    assert (period["flows"], period["buckets"]) == (before["flows"], before["buckets"])
    assert before["flows"] + estimate(link, "--from", time)["flows"] == 40000


def test_a_series_in_the_table_and_in_csv(link):
    assert "2024-01-01T00:05:00Z" in flowcensus("estimate", link, "--every", "5m").stdout
    done = flowcensus("estimate", link, "--every", "90s", "--csv")
    assert sum(float(row["flows"]) for row in csv.DictReader(io.StringIO(done.stdout))) == 40000
    assert "not a whole number of bins" in done.stderr


def test_damaged_newer_and_copied_bins_are_named_and_left_out(link, tmp_path):
    shutil.copytree(link / "all", tmp_path / "bins")
    first, second, third = sorted((tmp_path / "bins").glob("*.bin.json"))[:3]
    shutil.copy(third, tmp_path / "bins" / "copy.bin.json")
    assert estimate(tmp_path / "bins", third)["flows"] == 20000
    lost = sum(json.loads(path.read_text())["counters"]["flows"] for path in (first, second))
    first.write_text(first.read_text()[:-20])
    second.write_text('{"format": 2}')
    done = flowcensus("estimate", tmp_path / "bins", "--json", status=3)
    found = json.loads(done.stdout)
    assert found["flows"] == 20000 - lost
    for text in (done.stderr, " ".join(found["warnings"])):
        assert f"{first.name}: damaged" in text and f"{second.name}: it is in format 2" in text and "copy.bin.json" in text
    assert first.name in flowcensus("estimate", first, status=1).stderr


def test_a_capture_replayed_twice_is_warned_of(link, tmp_path):
    shutil.copytree(link / "all", tmp_path / "bins")
    replay(link / "link.pcap", tmp_path / "bins", {"name": "all"})
    assert "cover the same time" in estimate(tmp_path / "bins")["warnings"][0]


@pytest.mark.parametrize("settings, warning", [
    ({"sampling.p_f": 0.002}, "too few samples"),
    ({"bins.follow": 0}, "still active"),
    ({"table.size": 500}, "p_f was lowered"),
    ({"sampling.method": "ps", "sampling.p_p": 0.05}, "hopeless"),
    ({"sampling.method": "sh", "sampling.p_p": 0.0001, "sampling.seed": 1}, "hopeless"),
    ({"sampling.method": "ps-syn-fin-seq"}, "had no FIN"),
    ({"sampling.p_p": 0.5, "sampling.audit": 0.0003, "sampling.seed": 1}, "audit flows"),
])
def test_warnings(link, tmp_path, settings, warning):
    replay(link / "link.pcap", tmp_path, settings)
    assert any(warning in line for line in estimate(tmp_path)["warnings"])
    assert warning in flowcensus("estimate", tmp_path).stderr


@pytest.mark.parametrize("words, cause", [
    (["--max-size", "1e9"], "--max-size"),
    (["--max-size", "0"], "--max-size"),
    (["--estimator", "nonnegative"], "nonneg"),
    (["--from", "2024-02-30"], "--from"),
    (["--from", "31-01-24"], "--from"),
    (["--from", "2024-02-01", "--to", "2024-01-01"], "before --to"),
    (["--every", "100ms"], "--every"),
    (["--json", "--csv"], "not both"),
    (["--truth", "nowhere.csv"], "nowhere.csv"),
])
def test_bad_usage(link, words, cause):
    assert cause in flowcensus("estimate", link, *words, status=2).stderr


def test_extreme_summaries_give_finite_figures_or_none(tmp_path):
    sample = json.loads((SOURCE / "tests/unit/bins/format-1.bin.json").read_text())
    choose = random.Random(1).choice
    for method in ["ds", "ds-noseq", "ps", "ps-seq", "ps-syn-fin-seq", "sh"]:
        for p_p in [1e-20, 0.51, 1 - 1e-16]:
            sample["sampling"].update(method=method, p_p=p_p, p_f=choose([1e-20, 1]), audit=choose([1e-300, 0.1, 1]))
            (tmp_path / "a.bin.json").write_text(json.dumps(sample, sort_keys=True))
            found = estimate(tmp_path, "--estimator", choose(["mle", "nonneg"]), "--max-size", 3, "--every", "1m")
            assert all(math.isfinite(row["ccdf"] + row["ccdf_stderr"]) for row in found["sizes"])
            assert not {"nan", "-nan", "inf"} & set(flowcensus("estimate", tmp_path).stdout.replace("%", "").split())
