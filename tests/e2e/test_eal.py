"""Starting DPDK: the user's own EAL arguments, failures that name their cure, and `doctor`."""
import os

import pytest

from program import flowcensus, total

CPU = min(os.sched_getaffinity(0))
ABSENT_PORT = 'input.ports=["ffff:ff:1f.7"]'


@pytest.fixture
def replay_words(tmp_path):
    flowcensus("synth", "--out", tmp_path / "made.pcap", "--flows", 100, "--max-size", 20)
    return ["run", "--pcap", tmp_path / "made.pcap", "--out", tmp_path / "bins", "--set", "input.reader=pmd"]


@pytest.mark.parametrize(
    "eal",
    [["-l", CPU], ["--lcores", f"(0,1)@{CPU}", "--no-huge", "-m", 64], [f"--lcores=(0-5)@{CPU}", "--log-level=info"]],
    ids=["only the main lcore", "one worker", "lcores to spare"],
)
def test_a_users_eal_arguments_replace_ours(replay_words, tmp_path, eal):
    done = flowcensus(*replay_words, "--", "--no-pci", *eal)
    assert total(tmp_path / "bins", "flows") == 100
    assert "EAL" not in done.stdout


@pytest.mark.parametrize("word", ["--no-such-option", "stray"])
def test_a_wrong_eal_argument_is_bad_usage(replay_words, word):
    done = flowcensus(*replay_words, "--", "--no-pci", word, status=2)
    assert word in done.stderr and done.stdout == ""


def test_run_and_doctor_give_the_same_cure_for_an_absent_port(tmp_path):
    failed = flowcensus("run", "--set", ABSENT_PORT, "--out", tmp_path, "--", "--no-pci", status=1).stderr
    report = flowcensus("doctor", "--set", ABSENT_PORT, status=1).stdout
    for text in (failed, report):
        assert "there is no PCI device ffff:ff:1f.7" in text and "dpdk-devbind.py --status" in text


def test_doctor_covers_every_topic_on_any_machine():
    report = flowcensus("doctor").stdout
    for topic in ("hugepages", "IOMMU", "driver binding", "CPU isolation", "permissions"):
        assert topic in report
