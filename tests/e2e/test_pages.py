"""The --html pages, as a browser shows them."""
import json
import math
import re

import pytest

from browser import chromium, survey
from packets import ACK, START, SYN, ethernet, ipv6, pcap, tcp, udp
from program import flowcensus, replay

MARKUP = '</script><img src=x onerror=alert(1)><!--<script>{data}&amp;"'


def with_page(folder, name, *words):
    return json.loads(flowcensus(*words, "--json", "--html", folder / f"{name}.html").stdout)


def uneven_flows():
    """A capture whose gaps the model has to draw: SYNs with options, no IP IDs, and payloads that vary."""
    frames = []
    for port in range(1000, 1300):
        frames.append(ipv6(6, tcp(SYN, 999, port, options=b"\x02\x04\x05\xa0")))
        frames += [ipv6(6, tcp(ACK, 1000 + 7 * i * i, port, bytes(14 * i + 7))) for i in range(port % 20)]
    return pcap([ethernet(frame) for frame in frames])


def sparse_flows():
    """A TCP flow and a UDP flow, every 40 minutes."""
    frames = [ethernet(layer) for port in (1, 2, 3) for layer in (ipv6(6, tcp(SYN, 9, port)), udp(port, b"data"))]
    return pcap(frames, times=[START + i // 2 * 2400 + i for i in range(len(frames))])


@pytest.fixture(scope="module")
def shown(tmp_path_factory):
    """For each case, what the browser shows, with the command's JSON under "data"."""
    folder = tmp_path_factory.mktemp("pages")
    capture = folder / "<b>made<script>.pcap"
    flowcensus("synth", "--out", capture, "--flows", 4000, "--max-size", 3000, "--duration", "5m", "--concurrency", 16)
    runs = {
        "sampled": {"name": json.dumps(MARKUP), "sampling.p_f": 0.5, "sampling.p_p": 0.5, "sampling.audit": 0.1},
        "exact": {"bins.seconds": 0},
        "noisy": {"sampling.p_f": 0.2, "sampling.p_p": 0.1},
        "no_flows": {"sampling.p_f": 1e-9},
        "hopeless": {"sampling.method": "ps", "sampling.p_p": 0.01},
    }
    data = {}
    for name, settings in runs.items():
        replay(capture, folder / name, {"sampling.seed": 1, "table.size": 10000, **settings})
        data[name] = with_page(folder, name, "estimate", folder / name)
    (folder / "uneven.pcap").write_bytes(uneven_flows())
    replay(folder / "uneven.pcap", folder / "calibrated", {"sampling.seed": 1, "sampling.p_p": 0.5})
    data["calibrated"] = with_page(folder, "calibrated", "estimate", folder / "calibrated")
    data["bytes"] = with_page(folder, "bytes", "estimate", folder / "sampled", "--unit", "bytes", "--every", "2m")
    words = ["--unit", "seconds", "--by", "src/8", "--against", folder / "calibrated", "--every", "2m"]
    data["questions"] = with_page(folder, "questions", "estimate", folder / "sampled", *words)
    (folder / "sparse.pcap").write_bytes(sparse_flows())
    replay(folder / "sparse.pcap", folder / "sparse", {"sampling.udp": "true", "table.size": 10000})
    data["sparse"] = with_page(folder, "sparse", "estimate", folder / "sparse")
    budget = ["--rate", 0.005, "--normalise", "esr"]
    data["bound"] = with_page(folder, "bound", "bound", "--distribution", "pareto:1.2", "--max-size", 300, *budget)
    data["certain"] = with_page(folder, "certain", "bound", "--theta", 1, "--method", "fs", "--p-f", 1)
    data["compare"] = with_page(folder, "compare", "compare", "--pcap", capture, "--rate", 0.1, "--repeats", 2)
    pages = {name: (folder / f"{name}.html", 1200) for name in data}
    found = survey({**pages, "narrow": (folder / "questions.html", 360)}, folder)
    return {name: {**page, "data": data.get(name)} for name, page in found.items()}


def series(page, plot):
    return dict(page["plots"][plot]["series"])


@pytest.mark.services
def test_every_page_is_drawn_whole_and_shows_what_its_data_says(shown):
    """One test, so that parallel workers do not each start a browser."""
    for name, page in shown.items():
        assert int(page["drawn"]) == len(page["plots"]) > 0, name
        assert all(plot["painted"] for plot in page["plots"].values()), name
        assert not re.search(r"NaN|undefined|null|Infinity|\[object", page["text"]), name
        assert not page["too_wide"], name
        for warning in (page["data"] or {}).get("warnings", []):
            assert warning[1:] in page["text"], name
    check_names_stay_text(shown["sampled"], shown["compare"])
    check_estimate(shown["sampled"])
    check_awkward_estimates(shown)
    check_questions(shown["questions"], shown["sparse"])
    check_bound(shown["bound"])
    check_compare(shown["compare"])


def check_names_stay_text(estimate, compare):
    assert MARKUP in estimate["text"] and MARKUP in estimate["title"]
    assert "<b>made<script>.pcap" in compare["text"]
    for page in (estimate, compare):
        assert page["scripts"] == 3
        assert not {"img", "b", "script"} & set(page["tags"])


def check_estimate(page):
    data = page["data"]
    assert {"Distribution", "CCDF", "New flows a second", "Flows at once", "One-packet flows", "Effective p_f",
            "Packets a second", "Dropped packets", "Memory budget used"} == set(page["plots"])
    for i, row in enumerate(data["sizes"][:10]):
        x = math.log10(row["size"])
        assert series(page, "CCDF")["Estimate"][i] == pytest.approx([x, math.log10(row["ccdf"])])
        upper = row["ccdf"] + 1.96 * row["ccdf_stderr"]
        assert series(page, "CCDF")["95% interval"][i] == pytest.approx([x, math.log10(upper)])
    assert series(page, "Distribution")["Estimate"][0] == pytest.approx([0, math.log10(data["sizes"][0]["theta"])])
    for point in data["timeline"]:
        assert [point["start"], point["concurrent_peak"]] in series(page, "Flows at once")["Peak"]
    assert page["text"].index("Coverage") < page["text"].index("Mean size") and "Top flows" not in page["text"]
    for words in ("Terms", "lower bound", "Mice", "Elephants", "Inference bias", f"{round(data['flows']):,}"):
        assert words in page["text"]


def check_awkward_estimates(shown):
    assert set(series(shown["exact"], "CCDF")) == {"Counted"}
    assert any(row["theta"] < 0 for row in shown["noisy"]["data"]["sizes"])
    assert "95% interval" in series(shown["noisy"], "Distribution")
    for name in ("no_flows", "hopeless"):
        assert "CCDF" not in shown[name]["plots"]
        assert "no distribution" in shown[name]["text"] and shown[name]["data"]["warnings"]
    assert "partly removed" in shown["calibrated"]["text"] and "partly removed" not in shown["noisy"]["text"]
    assert "Mean size in bytes, by period" in shown["bytes"]["plots"]


def check_questions(page, sparse):
    data = page["data"]
    assert all(group["key"] in page["text"] for group in data["groups"]) and "Flow duration" in page["text"]
    assert {"This estimate", data["against"]["label"]} <= set(series(page, "Both CCDFs"))
    assert data["against"]["changed"] and "▲" in page["text"]
    assert {"TCP", "UDP"} <= set(series(sparse, "CCDF by protocol"))
    steps = series(sparse, "New flows a second")["New flows a second"]
    busy = [x for x, y in steps if y]
    assert busy[2] - busy[0] > (steps[-1][0] - steps[0][0]) / 6  # One minute of 81 fills a sixth of the plot.


def check_bound(page):
    drawn = series(page, "All bounds")
    for method in page["data"]["methods"]:
        assert [y for _, y in drawn[method["method"]]] == method["log10_stddev"]
    assert page["plots"]["All bounds"]["top"] > 308  # Past a double...
    assert page["plots"]["Bound"]["top"] < 10  # ...which must not flatten the useful methods.
    assert {"Rates", "Error", "Gain"} <= set(page["plots"])


def check_compare(page):
    truth = series(page, "One run of each method")["Truth"]
    assert [10**y for _, y in truth[:10]] == pytest.approx(page["data"]["true_ccdf"][:10])
    assert {"ds, true count", "ds, inferred count"} <= set(series(page, "Dual Sampling and sequence numbers"))
    for method in page["data"]["methods"]:
        assert method["label"] in page["text"] and method.get("reason", "") in page["text"]


@pytest.mark.services
def test_a_page_opens_by_itself_from_a_file(tmp_path):
    with_page(tmp_path, "page", "bound", "--theta", "0.5,0.3,0.2", "--method", "fs", "--p-f", 0.1)
    assert 'data-drawn="2"' in chromium(tmp_path / "page.html", "--dump-dom")


def test_a_page_holds_its_data_and_chart_js_with_its_notice(tmp_path):
    histogram = tmp_path / "<!--<script>.csv"
    histogram.write_text("size,flows\n1,5\n2,3\n")
    data = with_page(tmp_path, "page", "bound", "--distribution", histogram, "--method", "fs", "--p-f", 0.1)
    page = (tmp_path / "page.html").read_text()
    held = re.search(r'<script id="data" type="application/json">([^<]*)</script>', page)[1]
    assert json.loads(held) == data and "<!--<script>" in data["distribution"]
    assert "Chart.js Contributors" in page and "MIT License" in page
    assert re.findall(r'<\w[^<>]* (?:src|href)="([^"]*)"', page) == ["data:,"]


@pytest.mark.parametrize("target, cause", [("missing/page.html", "No such file"), ("/dev/full", "No space left")])
def test_a_page_that_cannot_be_written_is_named_with_the_cause(tmp_path, target, cause):
    done = flowcensus("bound", "--theta", "0.5,0.5", "--method", "fs", "--p-f", 0.1, "--html", tmp_path / target,
                      status=1)
    assert target in done.stderr and cause in done.stderr
