"""`flowcensus compare`."""
import csv
import gzip
import json
import math
import os
import subprocess

import pytest
from program import flowcensus

QUICK = ["--rate", "0.2", "--repeats", 2, "--method", "ds", "--method", "sh"]


def compare(*words, **popen):
    return json.loads(flowcensus("compare", "--json", *words, **popen).stdout)


def by_label(document):
    return {row["label"]: row for row in document["methods"]}


@pytest.fixture(scope="module")
def capture(tmp_path_factory):
    path = tmp_path_factory.mktemp("compare") / "link.pcap"
    flowcensus("synth", "--out", path, "--flows", 10000, "--distribution", "geometric:8,60",
               "--truth", path.with_suffix(".csv"))
    return path


@pytest.fixture(scope="module")
def study(capture):
    return compare("--pcap", capture, "--rate", "0.1", "--repeats", 30, "--inference", "unit")


def test_the_truth_is_the_exact_count(capture, study):
    with capture.with_suffix(".csv").open() as file:
        truth = {int(row["size"]): int(row["flows"]) for row in csv.DictReader(file)}
    assert (study["flows"], study["packets"]) == (10000, sum(size * flows for size, flows in truth.items()))
    assert study["true_ccdf"] == pytest.approx(
        [sum(flows for size, flows in truth.items() if size >= least) / 10000 for least in study["sizes"]])


def test_every_method_runs_at_the_same_cost(study):
    assert len(study["methods"]) == 11
    # The noisiest count is of 1,000 whole flows whose sizes vary as much as their mean, in each of 3 runs or more.
    assert [row["esr"] for row in study["methods"]] == pytest.approx([0.1] * 11, rel=4 * math.sqrt(2 / 3000))


def test_the_variance_of_the_methods_that_can_be_inverted_is_near_the_bound(study):
    rows = by_label(study)
    for label in ("ds, true count", "fs", "sh", "ps-seq", "ps-syn-seq"):
        # 29 degrees of freedom at each of 20 sizes, of which at least 5 count as independent.
        assert rows[label]["variance_ratio"] == pytest.approx(1, abs=4 * math.sqrt(2 / (29 * 5))), label
        assert rows[label]["ccdf_gap_of_mean"] < rows[label]["ccdf_gap"] / 2
    assert rows["fs"]["wmre"] < rows["ds, true count"]["wmre"] < rows["ps-seq"]["wmre"]
    assert rows["ds, inferred count"]["mean_ccdf"] == pytest.approx(rows["ds, true count"]["mean_ccdf"])


def test_a_hopeless_inversion_has_a_reason_and_no_figures(study):
    row = by_label(study)["ps"]
    assert row["status"] == "hopeless" and row["reason"] and "ccdf_gap" not in row
    assert row["log10_stddev_bound"][0] > 0


def test_an_estimate_worse_than_a_guess_is_hopeless_even_if_it_looks_steady(tmp_path):
    """Sample and hold spends its packets on the few large flows, and seldom sees a small one to be noisy about."""
    (tmp_path / "sizes.csv").write_text("size,flows\n3,995\n5000,5\n")
    flowcensus("synth", "--out", tmp_path / "a.pcap", "--flows", 2000, "--distribution", tmp_path / "sizes.csv")
    rows = by_label(compare("--pcap", tmp_path / "a.pcap", "--rate", "0.1", "--method", "sh", "--method", "fs"))
    assert (rows["sh"]["status"], rows["fs"]["status"]) == ("hopeless", "ok")


@pytest.mark.sweep
def test_held_flows_mend_the_mean_and_the_tail_and_leave_the_other_rows_alone(tmp_path):
    flowcensus("synth", "--out", tmp_path / "a.pcap", "--flows", 5000, "--distribution", "pareto:0.8,20000")
    rows = by_label(compare("--pcap", tmp_path / "a.pcap", "--rate", "0.05", "--method", "ds", "--repeats", 5))
    held, paper = rows["ds, held flows"], rows["ds, inferred count"]
    assert held["mean_error"] < paper["mean_error"] / 3 and held["tail_error"] < paper["tail_error"] / 3
    assert held["dram_accesses_per_packet"] == paper["dram_accesses_per_packet"]
    assert held["held_accesses_per_packet"] > 1 and paper["held_accesses_per_packet"] == 0


def test_the_true_count_is_right_where_inference_is_wrong(tmp_path):
    flowcensus("synth", "--out", tmp_path / "a.pcap", "--flows", 3000, "--distribution", "fixed:6", "--payload", 3)
    rows = by_label(compare("--pcap", tmp_path / "a.pcap", "--rate", "0.5", "--method", "ds", "--inference", "unit"))
    assert rows["ds, true count"]["ccdf_gap_of_mean"] < 4 * math.sqrt(1 / (0.7 * 2000 * 10))
    assert rows["ds, inferred count"]["ccdf_gap_of_mean"] > 0.2


def test_an_infeasible_point_is_reported_beside_the_others(capture):
    words = ["--pcap", capture, *QUICK, "--normalise", "ppr", "--p-p", "0.9"]
    assert [row["status"] for row in compare(*words)["methods"]] == ["infeasible", "infeasible", "ok", "infeasible"]
    assert "PPR 0.2 is infeasible at p_p = 0.9" in flowcensus("compare", *words).stdout


def test_a_pipe_and_a_compressed_file_give_the_same_result_and_another_seed_does_not(capture, tmp_path):
    expected = compare("--pcap", capture, *QUICK)["methods"]
    with subprocess.Popen(["cat", capture], stdout=subprocess.PIPE) as cat:
        assert compare("--pcap", "-", *QUICK, stdin=cat.stdout)["methods"] == expected
    (tmp_path / "a.gz").write_bytes(gzip.compress(capture.read_bytes(), 1))
    assert compare("--pcap", tmp_path / "a.gz", *QUICK)["methods"] == expected
    assert compare("--pcap", capture, *QUICK, "--seed", 7)["methods"] != expected


def test_a_cut_capture_gives_what_came_before_and_status_3(capture, tmp_path):
    (tmp_path / "cut.pcap").write_bytes(capture.read_bytes()[:100001])
    document = compare("--pcap", tmp_path / "cut.pcap", *QUICK, status=3)
    assert 0 < document["flows"] < 10000 and "cut.pcap" in document["warnings"][0]


def test_failures_name_their_cause(capture, tmp_path):
    (tmp_path / "empty.pcap").write_bytes(capture.read_bytes()[:24])
    assert "no flows" in flowcensus("compare", "--pcap", tmp_path / "empty.pcap", *QUICK, status=1).stderr
    assert "--rate" in flowcensus("compare", "--pcap", capture, status=2).stderr
    no_room = {**os.environ, "TMPDIR": str(tmp_path / "absent")}
    assert "set TMPDIR" in flowcensus("compare", "--pcap", capture, *QUICK, status=1, env=no_room).stderr


@pytest.mark.sweep
def test_real_captures_are_counted_exactly_and_at_rate_1_no_method_errs(shared):
    with (shared / "traces" / "expected.tsv").open() as file:
        known = {row["file"]: row for row in csv.DictReader(file, delimiter="\t")}
    for name in ("flows/nDPI__1kxun.pcap", "flows/zeek__methods.pcap", "formats/geneve__mercury-geneve.pcap"):
        document = compare("--pcap", shared / "traces" / name, "--rate", 1, "--repeats", 1)
        assert document["flows"] == int(known[name]["flows"])
        for row in document["methods"]:
            assert row["method"] == "ps-syn-fin-seq" or row["ccdf_gap"] < 1e-9, row["label"]
