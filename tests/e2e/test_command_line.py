"""Slips on the command line lose nothing, and get the command that was meant."""
import json
import shlex

import pytest
from program import flowcensus, replay


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    made = tmp_path_factory.mktemp("slips")
    flowcensus("synth", "--out", "link.pcap", "--flows", 300, "--max-size", 50, "--truth", "truth.csv", cwd=made)
    replay(made / "link.pcap", made / "bins")
    (made / "alias.csv").hardlink_to(made / "truth.csv")
    (made / "page.html").symlink_to("link.pcap")
    (made / "notes.txt").write_text("keep me")
    return made


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("command, cause", [
    ("estimate bins --html link.pcap", "not a web page"),
    ("estimate bins --truth truth.csv --html truth.csv", "not a web page"),
    ("compare --pcap link.pcap --rate 0.5 --html page.html", "not a web page"),
    ("bound --theta 1 --html notes.txt", "not a web page"),
    ("synth --flows 5 --out notes.txt", "not a pcap capture"),
    ("synth --flows 5 --out new.pcap --truth link.pcap", "not a histogram"),
    ("synth --flows 5 --out new.pcap --distribution file:truth.csv --truth alias.csv", "an input"),
    ("synth --flows 5 --out new.pcap --udp 0.5 --truth a.csv --udp-truth bins/../a.csv", "same file"),
    ("train --pcap link.pcap --out notes.txt", "not a model"),
])
def test_no_output_overwrites_an_input_or_another_kind_of_file(folder, command, cause):
    before = contents(folder)
    assert cause in flowcensus(*command.split(), status=2, cwd=folder).stderr
    assert contents(folder) == before


def test_an_output_replaces_its_own_kind(tmp_path):
    for flows in (5, 7):
        flowcensus("synth", "--out", "a.pcap", "--truth", "a.csv", "--flows", flows, "--distribution", "fixed:2", cwd=tmp_path)
        flowcensus("bound", "--theta", "1", "--html", "a.html", cwd=tmp_path)
    assert (tmp_path / "a.csv").read_text() == "size,flows\n2,7\n"


@pytest.mark.parametrize("typed, meant", [
    ("run link.pcap", "run --pcap link.pcap"),
    ("run 'my link.pcap' --out bins", "run --pcap 'my link.pcap' --out bins"),
    ("run edge.yaml lo", "run --config edge.yaml --interface lo"),
    ("compare link.pcap --rate 1%", "compare --pcap link.pcap --rate 1%"),
    ("plan bins --link-rate 1G", "plan --from-bins bins --link-rate 1G"),
])
def test_a_bare_word_gets_the_command_that_was_meant(folder, typed, meant):
    assert flowcensus(*shlex.split(typed), status=2, cwd=folder).stderr.endswith(f"try: flowcensus {meant}\n")


def test_an_estimate_can_be_given_back_as_a_distribution(tmp_path):
    flowcensus("synth", "--out", tmp_path / "made", "--flows", 400, "--distribution", "uniform:1,255")
    replay(tmp_path / "made", tmp_path / "bins", {"sampling.p_p": 0.5, "sampling.inference": "unit", "sampling.seed": 1})
    table = flowcensus("estimate", tmp_path / "bins", "--csv", "--max-size", 63).stdout
    assert ",-" in table
    (tmp_path / "back.csv").write_text(table)
    again = json.loads(flowcensus("estimate", tmp_path / "bins", "--json", "--truth", tmp_path / "back.csv").stdout)
    # Rows of 64 and 128 sizes are taken as even: each flow in them is off by a uniform error.
    assert again["true_mean_size"] == pytest.approx(again["mean_size"], abs=4 * 128 / (12 * 400) ** 0.5)
