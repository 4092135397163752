"""Configuration files and --set, through the program."""
import json
import resource

import pytest
import yaml

from program import PROGRAM, bins, flowcensus

CLEAN = "name: edge\nsampling:\n  p_f: 0.01\ntable:\n  size: 1000000\n  budget:\n    link_rate: 10000000000\n"
TYPED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with CRLF": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "tabs": CLEAN.replace("  ", "\t").replace(": ", ":\t").encode(),
    "upper case": CLEAN.upper().replace("EDGE", "edge").encode(),
    "blank rows": CLEAN.replace("\n", "\n \t\n").encode(),
    "units": CLEAN.replace("0.01", "1%").replace("10000000000", "10 Gbps").replace("1000000", "1e6").encode(),
    "decimal comma": CLEAN.replace("0.01", "0,01").encode(),
}
ALIASES = "a0: &a0 [x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{', '.join([f'*a{i}'] * 9)}]\n" for i in range(12))
HOSTILE = {
    "aliases": ALIASES,
    "nesting": "input: " + "[" * 1_000_000,
    "values": "[" + "a," * 500_000,
    "limit of 1048576 bytes": "#" * 2_000_000,
}


def check(tmp_path, content, **options):
    (tmp_path / "edge.yaml").write_bytes(content)
    return flowcensus("run", "-c", "edge.yaml", "--check", cwd=tmp_path, **options)


def cap_memory():
    if b"libasan" not in PROGRAM.read_bytes():  # AddressSanitizer reserves terabytes.
        resource.setrlimit(resource.RLIMIT_AS, (128 << 20, 128 << 20))


def test_check_prints_a_file_that_loads_back_and_writes_nothing(tmp_path):
    printed = check(tmp_path, CLEAN.encode()).stdout
    assert yaml.safe_load(printed)["sampling"]["p_f"] == 0.01
    assert check(tmp_path, printed.encode()).stdout == printed
    assert [path.name for path in tmp_path.iterdir()] == ["edge.yaml"]


@pytest.mark.parametrize("form", TYPED)
def test_a_typed_file_reads_as_the_clean_one(tmp_path, form):
    assert check(tmp_path, TYPED[form]).stdout == check(tmp_path, CLEAN.encode()).stdout


def test_a_mistake_gives_status_2_with_its_file_line_and_cure(tmp_path):
    done = check(tmp_path, CLEAN.replace("0.01", "1.5").encode(), status=2)
    assert done.stderr == "error: edge.yaml:3: sampling.p_f is 1.5; give a probability in (0, 1], such as 0.01 or 1/100\n"
    assert done.stdout == ""
    assert "missing.yaml: No such file" in flowcensus("run", "-c", tmp_path / "missing.yaml", status=2).stderr
    assert "no input" in flowcensus("run", status=2, cwd=tmp_path).stderr


@pytest.mark.parametrize("cause", HOSTILE)
def test_limits_hold_under_a_memory_cap(tmp_path, cause):
    assert cause in check(tmp_path, HOSTILE[cause].encode(), status=2, preexec_fn=cap_memory).stderr


def test_a_rate_that_the_method_ignores_is_pointed_out():
    done = flowcensus("run", "--check", "--set", "sampling.method=ps", "--set", "sampling.p_f=1%")
    assert "sampling.p_f has no effect" in done.stderr


def test_auto_rates_are_the_planners_and_reach_the_bins(tmp_path):
    flowcensus("synth", "--out", tmp_path / "made.pcap", "--flows", 100)
    (tmp_path / "router.yaml").write_text(
        "input: {interface: replaced}\nsampling: {p_f: auto, p_p: auto}\n"
        "table: {size: 10000, budget: {link_rate: 40G, active_flows: 1e6, dram_access: 200ns}}\n"
    )
    flowcensus("run", "-c", "router.yaml", "--pcap", "made.pcap", cwd=tmp_path)
    link = "--link-rate 40G --access-time 200ns --table-size 10000 --active-flows 1e6".split()
    plan = json.loads(flowcensus("plan", "--json", *link).stdout)
    used = bins(tmp_path / "flowcensus-out")[0]["sampling"]
    assert (used["p_f"], used["p_p"]) == pytest.approx((plan["p_f"], plan["p_p"]))
    assert (plan["p_f"], plan["p_p"]) == pytest.approx((0.01, 0.02))
