"""What an estimate covers: revisions, the packets left out, UDP, and the link's totals."""
import json
import math
import shutil

import pytest
from program import SOURCE, bins, estimate, flowcensus, flows, replay, total

START = 1704067200
SMALL = {"table.size": 5000, "sampling.seed": 1}


def made(folder, *words, count=1000):
    flowcensus("synth", "--out", folder / "link.pcap", "--flows", count, "--start", START, *words)
    return folder / "link.pcap"


def as_first_release(out):
    """Takes from the summaries what later releases added."""
    released = json.loads((SOURCE / "tests/unit/bins/format-1.bin.json").read_text())
    for path in out.glob("*.bin.json"):
        summary = {key: value for key, value in json.loads(path.read_text()).items() if key in released}
        del summary["counters"]["tcp_bytes"]
        path.write_text(json.dumps(summary))


def figures(found):
    return [found[key] for key in ("flows", "mean_size", "quantiles", "buckets", "no_fin_share")] + [
        round(value, 9) for row in found["largest_flows"] for value in row.values()]


def warning_about(found, words):
    return next((line for line in found["warnings"] if words in line), "")


@pytest.fixture(scope="module")
def long(tmp_path_factory):
    """A tenth of the flows last 50 minutes."""
    folder = tmp_path_factory.mktemp("long")
    capture = made(folder, "--duration", "10m", "--long", "10%", "--distribution", "pareto:1.1,500", "--payload", 300)
    replay(capture, folder / "bins", SMALL)
    replay(capture, folder / "one", {**SMALL, "bins.seconds": 0})
    return folder


@pytest.mark.parametrize("unit", ["packets", "bytes"])
def test_long_flows_give_the_estimate_of_one_bin(long, unit):
    found = estimate(long / "bins", "--unit", unit)
    assert figures(found) == figures(estimate(long / "one", "--unit", unit))
    assert (found["coverage"]["packets"], found["coverage"]["bytes"], found["warnings"]) == (1, 1, [])
    text = flowcensus("estimate", long / "bins").stdout
    assert text.startswith("Coverage") and "no sampling error" not in text


def test_plain_takes_the_rows_as_first_written(long):
    packets = sum(int(row["size"]) for row in flows(long / "bins"))
    found = estimate(long / "bins", "--plain")
    assert found["mean_size"] == pytest.approx(packets / 1000)
    assert found["coverage"]["left_out"]["packets"]["unwritten"] == pytest.approx(1 - packets / total(long / "bins", "tcp"))


def test_a_window_has_the_whole_of_its_own_flows_once(long, tmp_path):
    for copy in ("a", "b"):
        shutil.copytree(long / "bins", tmp_path / copy)
    sizes = [int(row["size"]) for row in flows(long / "one") if float(row["first"]) < START + 300]
    before, after = estimate(tmp_path, "--to", START + 300), estimate(tmp_path, "--from", START + 300)
    assert before["mean_size"] == pytest.approx(sum(sizes) / len(sizes))
    assert estimate(tmp_path, "--every", "5m")["series"][0]["buckets"] == before["buckets"]
    assert after["flows"] * after["mean_size"] == pytest.approx(total(long / "bins", "tcp") - sum(sizes))
    assert after["revisions"]["passed_over"] > 0
    assert before["revisions"]["applied"] + after["revisions"]["applied"] == estimate(tmp_path)["revisions"]["applied"]
    assert "began in other bins" in warning_about(after, "hold only")


def test_revisions_apply_from_bins_that_a_clock_set_back(long, tmp_path):
    for summary in bins(long / "bins"):
        summary["start"] -= 86400 if summary["sequence"] >= 20 else 0
        (tmp_path / f"{summary['sequence']}.bin.json").write_text(json.dumps(summary))
    assert figures(estimate(tmp_path)) == figures(estimate(long / "one"))


def test_flows_that_are_still_open_are_counted(long):
    coverage = estimate(*sorted((long / "bins").glob("*.bin.json"))[:20])["coverage"]
    assert coverage["open"]["flows"] == sum(float(row["last"]) > START + 2400 for row in flows(long / "one"))
    assert 0 < coverage["open"]["packets"] < 1


@pytest.mark.parametrize("settings, cure", [({"bins.carry": "10s", "bins.follow": 1}, "raise bins.carry"),
                                            ({"bins.follow": 0}, "set bins.carry")])
def test_flows_that_were_let_go_are_the_cause(long, tmp_path, settings, cure):
    replay(long / "link.pcap", tmp_path, {**SMALL, **settings})
    found = estimate(tmp_path)
    share = found["flows"] * found["mean_size"] / total(tmp_path, "tcp")
    assert found["coverage"]["packets"] == pytest.approx(share)
    assert found["coverage"]["left_out"]["packets"]["idle"] == pytest.approx(1 - share, abs=0.01)
    assert cure in warning_about(found, "hold only")


def test_flows_from_before_the_capture_are_the_cause_in_old_bins_too(tmp_path):
    replay(made(tmp_path, "--duration", "2m", "--early", "40%", "--distribution", "fixed:20"), tmp_path / "bins",
           {**SMALL, "bins.follow": 20})
    share = total(tmp_path / "bins", "recorded") / total(tmp_path / "bins", "tcp")
    new = estimate(tmp_path / "bins")
    as_first_release(tmp_path / "bins")
    old = estimate(tmp_path / "bins")
    for found in (new, old):
        assert found["coverage"]["packets"] == pytest.approx(share)
        assert found["coverage"]["left_out"]["packets"]["began_before"] == pytest.approx(1 - share)
        assert len(found["warnings"]) == 1 and "began before the capture" in found["warnings"][0]
    assert old["coverage"]["bytes"] is None


def test_udp_alone_and_with_tcp(tmp_path):
    capture = made(tmp_path, "--duration", "5m", "--udp", "40%", "--long", "5%", "--long-duration", "15m",
                   "--distribution", "pareto:1.1,500", "--udp-truth", tmp_path / "udp.csv")
    out = tmp_path / "on"
    replay(capture, out, {**SMALL, "sampling.udp": "true"})
    tcp, both = estimate(out), estimate(out, "--protocol", "all")
    udp = estimate(out, "--protocol", "udp", "--truth", tmp_path / "udp.csv")
    assert [row["theta"] for row in udp["buckets"]] == pytest.approx([row["true_theta"] for row in udp["buckets"]])
    assert both["flows"] == tcp["flows"] + udp["flows"] == 1000
    assert both["mean_size"] * 1000 == pytest.approx(total(out, "packets"))
    assert udp["coverage"]["packets"] == both["coverage"]["packets"] == 1
    in_bytes = estimate(out, "--protocol", "udp", "--unit", "bytes")
    assert in_bytes["mean_size"] * udp["flows"] == pytest.approx(total(out, "udp_bytes"))
    beside = tcp["protocols"]["udp"]
    assert (beside["flow_share"], beside["mean_size"]) == (udp["flows"] / 1000, udp["mean_size"])
    assert beside["early_flows"] == sum(summary["udp"]["early_flows"] for summary in bins(out)) > 0
    assert f"{beside['packet_share']:.2%} of packets" in flowcensus("estimate", out).stdout

    replay(capture, tmp_path / "off", SMALL)
    assert "sampling.udp" in flowcensus("estimate", tmp_path / "off", "--protocol", "udp", status=1).stderr
    left_out = estimate(tmp_path / "off", "--protocol", "all")["coverage"]["left_out"]["packets"]
    assert left_out["not_measured"] == pytest.approx(beside["packet_share"])


@pytest.mark.parametrize("early", [0, 0.25])
def test_the_totals_give_the_mean_of_a_thin_tail_only_where_they_are_valid(tmp_path, early):
    capture = made(tmp_path, "--duration", "2m", "--early", early, "--distribution", "pareto:1.05,3000", count=10_000)
    out = tmp_path / "bins"
    replay(capture, out, {**SMALL, "sampling.p_f": 0.05})
    as_first_release(out)
    found, plain = estimate(out), estimate(out, "--plain")
    sizes = [int(row["size"]) for row in flows(out)]
    assert plain["mean_size"] == pytest.approx(sum(sizes) / len(sizes))
    assert found["mean_size"] == pytest.approx(plain["mean_size"] if early else total(out, "tcp") / 10_000, rel=0.001)
    assert found["buckets"] == plain["buckets"] and found["thin_tail"]
    assert ("thinly sampled" if early else "from the link's totals") in flowcensus("estimate", out).stdout


def assert_sound_over_seeds(capture, folder, settings, words, figure):
    """Against an exact count: no bias, and errors as large as they say. Each bound is three standard deviations."""
    seeds = 16
    replay(capture, folder / "exact", {**settings, "sampling.p_f": 1, "sampling.p_p": 1, "table.size": 20_000})
    truth = estimate(folder / "exact", "--max-size", 1, *words)[figure]
    misses, stated = [], 0
    for seed in range(seeds):
        replay(capture, folder / str(seed), {**settings, "sampling.seed": seed})
        found = estimate(folder / str(seed), "--max-size", 1, *words)
        misses.append(found[figure] - truth)
        stated += found[figure + "_stderr"] ** 2
    assert abs(sum(misses)) < 3 * math.hypot(*misses)
    assert math.hypot(*misses) / math.sqrt(stated) == pytest.approx(1, abs=3 / math.sqrt(2 * seeds))


@pytest.mark.sweep
def test_the_mean_of_long_flows_is_sound_when_a_full_table_sheds_them(tmp_path):
    capture = made(tmp_path, "--duration", "5m", "--long", "10%", "--long-duration", "20m", "--distribution", "geometric:8",
                   count=3000)
    settings = {"table.size": 150, "sampling.p_p": 0.5, "sampling.inference": "unit", "sampling.hold": 0}
    # Without the last bins, the link's totals do not stand in for the sample.
    assert_sound_over_seeds(capture, tmp_path, settings, ["--to", START + 600], "mean_size")


@pytest.mark.sweep
def test_udp_flows_are_counted_without_bias_after_a_flood(tmp_path):
    capture = made(tmp_path, "--duration", "4m", "--udp", 1, "--flow-duration", "20s", "--distribution", "geometric:5")
    flowcensus("synth", "--out", tmp_path / "flood.pcap", "--flows", 10_000, "--udp", 1, "--distribution", "fixed:1",
               "--start", START + 60, "--duration", "50s", "--seed", 2)
    settings = {"table.size": 1000, "sampling.udp": "true", "sampling.p_f": 0.5}
    assert_sound_over_seeds([capture, tmp_path / "flood.pcap"], tmp_path, settings,
                            ["--protocol", "udp", "--from", START + 120], "flows")
