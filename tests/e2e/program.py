"""Runs flowcensus and reads what it writes."""
import collections
import csv
import json
import os
import subprocess
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
PROGRAM = Path(os.environ.get("FLOWCENSUS_BUILD", SOURCE / "build")).resolve() / "app" / "flowcensus"


def flowcensus(*words, status=0, **popen):
    """Runs the program to its end and checks its exit status."""
    done = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=300, **popen)
    assert done.returncode == status, done.stderr
    return done


def peak_kib(*words):
    done = subprocess.run(["/usr/bin/time", "-f", "%M", PROGRAM, *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stderr.split()[-1])


def set_options(settings):
    return [word for key, value in settings.items() for word in ("--set", f"{key}={value}")]


def replay(capture, out, settings=None, status=0, **popen):
    """Replays one capture or a list of them. `settings` maps dotted keys to values."""
    captures = capture if isinstance(capture, list) else [capture]
    files = [word for path in captures for word in ("--pcap", path)]
    return flowcensus("run", *files, "--out", out, *set_options(settings or {}), status=status, **popen)


def bins(out):
    found = [json.loads(path.read_text()) for path in Path(out).glob("*.bin.json")]
    return sorted(found, key=lambda summary: summary["sequence"])


def flows(out):
    rows = []
    for path in sorted(Path(out).glob("*.flows.csv")):
        with path.open(newline="") as file:
            rows += csv.DictReader(file)
    return rows


def sizes(out):
    return collections.Counter(int(row["size"]) for row in flows(out))


def total(out, counter):
    return sum(summary["counters"][counter] for summary in bins(out))


def estimate(*words):
    return json.loads(flowcensus("estimate", "--json", *words).stdout)
