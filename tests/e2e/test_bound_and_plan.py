"""`flowcensus bound` and `flowcensus plan`."""
import json
import math
import re

import pytest
import yaml
from program import flowcensus, replay

FIVE = "0.22,0.21,0.20,0.19,0.18"
OC192 = ["--link-rate", "10G", "--access-time", "200ns", "--table-size", "100000", "--active-flows", "1e6"]


def bound(*words):
    return json.loads(flowcensus("bound", "--json", *words).stdout)


def plan(*words):
    return json.loads(flowcensus("plan", "--json", *words).stdout)


def by_method(document):
    return {row["method"]: row for row in document["methods"]}


@pytest.fixture(scope="module")
def earlier_bins(tmp_path_factory):
    """Exact bins of 4,000 flows of 1 to 4 packets."""
    folder = tmp_path_factory.mktemp("earlier")
    flowcensus("synth", "--out", folder / "link.pcap", "--flows", 4000, "--distribution", "uniform:1,4",
               "--truth", folder / "truth.csv")
    replay(folder / "link.pcap", folder / "bins")
    return folder


def test_bound_agrees_with_the_reference_file(shared):
    for case in json.loads((shared / "data" / "crlb.json").read_text()):
        for known in case["methods"]:
            rates = [word for key in ("p_f", "p_p") if known[key] for word in ("--" + key.replace("_", "-"), known[key])]
            [row] = bound("--theta", ",".join(map(str, case["theta"])), "--method", known["method"], *rates)["methods"]
            assert row["log10_stddev"] == pytest.approx(known["log10_stddev"], abs=1e-6)


def test_bound_for_flow_sampling_is_the_multinomial_error():
    [row] = bound("--theta", "0.5,0.3,0.2", "--method", "fs", "--p-f", "1%", "--flows", "1e6",
                  "--target-stddev", "0.001")["methods"]
    assert [10**log for log in row["log10_stddev"]] == pytest.approx([math.sqrt(t * (1 - t) / 1e4) for t in (.5, .3, .2)])
    assert 10 ** row["log10_flows_needed"] == pytest.approx(25e6)


@pytest.mark.parametrize("cost", ["ppr", "esr"])
def test_bound_sets_every_method_to_the_same_cost(cost):
    rows = by_method(bound("--theta", FIVE, "--rate", "0.005", "--normalise", cost))
    assert len(rows) == 9
    assert [row[cost] for row in rows.values()] == pytest.approx([0.005] * 9)
    assert rows["sh"]["p_p"] == pytest.approx(0.002185, abs=1e-6)


def test_bound_lists_infeasible_methods_and_fails_when_none_is_left():
    words = ["--theta", FIVE, "--rate", "0.005", "--normalise", "ppr", "--p-p", "0.5"]
    document = bound(*words)
    assert [row["method"] for row in document["infeasible"]] == ["ds", "ds-noseq"]
    assert len(document["methods"]) == 7
    assert "infeasible at p_p = 0.5" in flowcensus("bound", *words, "--method", "ds", status=2).stderr


def test_bound_never_overflows():
    words = ["--distribution", "pareto:1.1,2000", "--rate", "0.001", "--normalise", "ppr"]
    rows = by_method(bound(*words))
    assert all(len(row["log10_stddev"]) == 2000 and all(map(math.isfinite, row["log10_stddev"])) for row in rows.values())
    assert max(rows["ps"]["log10_stddev"]) > 2000
    assert "e+35" in flowcensus("bound", *words, "--method", "ps").stdout


def test_bound_prints_matrices_that_invert_each_other():
    for row in bound("--theta", "0.5,0.3,0.2", "--p-f", "0.5", "--p-p", "0.25", "--matrices")["methods"]:
        product = [sum(a * b for a, b in zip(left, right)) for left in row["inverse"] for right in zip(*row["matrix"][1:])]
        assert product == pytest.approx([1, 0, 0, 0, 1, 0, 0, 0, 1], abs=1e-9)
        assert [sum(j * t for j, t in zip(line, (.5, .3, .2))) for line in row["fisher"]] == pytest.approx([1, 1, 1])


def test_bound_takes_zeros_and_says_what_it_left_out():
    document = bound("--distribution", "list:1,0,2,0,1", "--max-size", 4, "--method", "fs", "--p-f", "0.1")
    assert [log is None for log in document["methods"][0]["log10_stddev"]] == [False, True, False, True]
    assert "flows over 4 packets (25% of all) are left out" in document["warnings"][0]


def test_bound_reads_the_same_shares_from_bins_and_from_a_spreadsheet(earlier_bins, tmp_path):
    sheet = tmp_path / "my sizes.csv"
    text = "Sizes on link 7\n\n" + (earlier_bins / "truth.csv").read_text().upper().replace(",", ";")
    sheet.write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    from_bins = bound("--from-bins", earlier_bins / "bins")["theta"]
    assert from_bins == pytest.approx(bound("--distribution", sheet)["theta"])
    assert from_bins == pytest.approx([0.25] * 4, abs=4 * math.sqrt(0.25 * 0.75 / 4000))


@pytest.mark.parametrize("words, cause", [
    (["bound"], "no flow sizes"),
    (["bound", "--theta", "0.22,0.21,0.20,0.19,0.08"], "sums to 0.9"),
    (["bound", "--theta", "1", "--distribution", "fixed:2"], "keep one"),
    (["bound", "--theta", "1", "--method", "dual"], "--method"),
    (["bound", "--theta", "1", "--p-p", "0"], "--p-p"),
    (["bound", "--theta", "1", "--normalise", "esr"], "needs a rate"),
    (["bound", "--theta", "1", "--rate", "0.1", "--p-f", "0.1", "--p-p", "0.1"], "leave out --p-f or --p-p"),
    (["bound", "--distribution", "fixed:20000"], "raise --max-size"),
    (["bound", "--distribution", "pareto:1", "--max-size", "1e9"], "--max-size"),
    (["bound", "--distribution", "pareto:1", "--matrices"], "lower --max-size"),
    (["bound", "--distribution", "/dev/zero"], "/dev/zero"),
    (["plan", "--active-flows", "5"], "--link-rate"),
    (["plan", "--link-rate", "10G"], "give --active-flows"),
    (["plan", "--link-rate", "0", "--active-flows", "5"], "--link-rate"),
    (["plan", "--link-rate", "10G", "--active-flows", "5", "--access-time", "200"], "give its unit"),
])
def test_bad_usage_names_its_cause(words, cause):
    assert cause in flowcensus(*words, status=2).stderr


def test_plan_reproduces_the_papers_oc192_case():
    planned = plan(*OC192)
    assert (planned["p_f"], planned["p_p"]) == pytest.approx((0.1, 0.08))
    assert (planned["p_f_limit"], planned["p_p_limit"]) == ("table_size", "access_time")
    assert "set by the table size" in flowcensus("plan", *OC192).stdout


def test_plan_reaches_its_target_in_the_time_that_the_bound_gives():
    planned = plan(*OC192, "--theta", FIVE, "--flow-rate", 5000, "--target-stddev", "0.002")
    flows = round(5000 * planned["seconds_to_target"])
    [row] = bound("--theta", FIVE, "--method", "ds", "--p-f", 0.1, "--p-p", 0.08, "--flows", flows)["methods"]
    assert 10 ** max(row["log10_stddev"]) == pytest.approx(0.002, rel=1e-5)


def test_plan_prints_a_configuration_that_run_accepts_and_that_auto_agrees_with(earlier_bins, tmp_path):
    config = tmp_path / "probe.yaml"
    config.write_text(flowcensus("plan", *OC192, "--yaml").stdout)
    planned = yaml.safe_load(config.read_text())["sampling"]
    assert planned == {"method": "ds", "p_f": 0.1, "p_p": pytest.approx(0.07 / 0.99), "audit": 0.1}
    check = ["run", "-c", config, "--check", "--pcap", earlier_bins / "link.pcap"]
    automatic = yaml.safe_load(flowcensus(*check, "--set", "sampling.p_f=auto", "--set", "sampling.p_p=auto").stdout)
    assert float(automatic["sampling"]["p_p"]) == pytest.approx(planned["p_p"])


def test_plan_takes_the_traffic_from_earlier_bins(earlier_bins):
    [summary] = [json.loads(path.read_text()) for path in (earlier_bins / "bins").glob("*.bin.json")]
    planned = plan("--link-rate", "1G", "--from-bins", earlier_bins / "bins", "--follow", 1)
    assert planned["flow_rate"] == pytest.approx(4000 / summary["covered"])
    assert planned["active_flows"] == pytest.approx(120 * planned["flow_rate"])
    assert planned["mean_size"] == pytest.approx(summary["counters"]["tcp"] / 4000)


def test_plan_recommends_exact_counting_for_a_quiet_link_and_keeps_the_papers_rates(tmp_path):
    quiet = ["--link-rate", "10G", "--flow-rate", 1000]
    planned = plan(*quiet)
    assert planned["p_p"] == pytest.approx(0.16)
    best = planned["recommended"]
    assert (best["p_f"], best["p_p"], best["worst_error"]["stddev"]) == (1, 1, 0)
    assert flowcensus("plan", *quiet).stdout.startswith("Recommended")
    (tmp_path / "probe.yaml").write_text(flowcensus("plan", *quiet, "--recommend").stdout)
    assert flowcensus("run", "--check", "-c", tmp_path / "probe.yaml").stdout == flowcensus("run", "--check").stdout


def test_plan_makes_room_for_udp_and_carried_flows_and_time_for_packets():
    words = ["--link-rate", "10G", "--flow-rate", 5000, "--udp-flow-rate", 5000, "--carried-flows", "1e6", "--theta", "0.5,0.5"]
    best = plan(*words)["recommended"]
    assert (best["p_f"], best["p_f_limit"]) == (0.25, "table_size")
    assert best["worst_error"]["stddev"] == pytest.approx(math.sqrt(0.25 * 0.75 / (0.25 * 300_000)))
    assert yaml.safe_load(flowcensus("plan", *words, "--recommend").stdout)["sampling"] == {"p_f": 0.25, "p_p": 1, "udp": True}
    best = plan(*words, "--packet-rate", "25e6")["recommended"]
    assert (best["p_f"], best["p_f_limit"]) == (pytest.approx(0.1), "access_time")


def test_bound_and_compare_end_with_settings_that_run_takes(earlier_bins):
    bounds = flowcensus("bound", "--theta", FIVE, "--rate", "0.005").stdout
    assert bounds.splitlines()[-1].startswith("Take sampling.p_f=0.005 and sampling.p_p=1,")
    compare = ["compare", "--pcap", earlier_bins / "link.pcap", "--rate", 0.2, "--repeats", 2, "--method", "ds"]
    settings = re.findall(r"sampling\.\w+=[\w.]+", flowcensus(*compare).stdout.splitlines()[-1])
    assert settings[1:] == ["sampling.p_p=0.7", "sampling.audit=0.1"]
    flowcensus("run", "--check", *(word for setting in settings for word in ("--set", setting)))


def test_plan_uses_the_access_time_that_it_measures():
    planned = plan("--link-rate", "4000G", "--table-size", 1000, "--active-flows", 1000, "--measure")
    assert planned["timed_with_inference"] and planned["access_seconds"] != 100e-9
    assert planned["p_p"] == pytest.approx(320 / (2 * planned["access_seconds"] * 4e12))
