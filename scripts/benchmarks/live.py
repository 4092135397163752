"""Rows for the whole live program, which another process feeds through a net_memif port."""
import json
import os
import signal
import subprocess
import time
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from .workbench import USUAL_SIZES, Workbench

SECONDS = 4
HALVINGS = 5


@dataclass(frozen=True)
class Trial:
    counted: float  # Packets a second.
    lost: int


def trial(bench: Workbench, capture: Path, settings: Mapping[str, object], rate: float) -> Trial:
    """The sender has the last CPU, and the probe the others. Bins last a second, so several end and are written."""
    *probe_cpus, sender_cpu = sorted(os.sched_getaffinity(0))
    out, socket = bench.empty_folder("bins"), bench.empty_folder("memif") / "socket"
    port = f'["net_memif0,role=server,socket={socket},socket-abstract=no"]'
    chosen = {"input.ports": port, "bins.seconds": 1, "bins.follow": 1, **settings}
    command = ["taskset", "-c", ",".join(map(str, probe_cpus)), str(bench.program), "run", "--out", str(out)]
    command += [*(f"--set={key}={value}" for key, value in chosen.items()), "--", "--no-pci"]
    log = bench.folder / "probe.log"
    with log.open("w") as stream, subprocess.Popen(command, stdout=stream, stderr=stream) as probe:
        try:
            while not socket.exists() and probe.poll() is None:
                time.sleep(0.05)
            time.sleep(0.3)
            if probe.poll() is None:
                sender = bench.build / "tests/bench/live_sender"
                bench.time(["taskset", "-c", sender_cpu, sender, capture, socket, rate, SECONDS], limit=60)
        finally:
            probe.send_signal(signal.SIGINT)
    bins = [json.loads(path.read_text())["counters"] for path in out.glob("*.bin.json")]
    if not bins:
        raise RuntimeError(f"the probe wrote no bin:\n{log.read_text()[-2000:]}")
    offered = int(bench.output().split()[-2])
    counted = sum(each["packets"] - each["dropped_ring"] - each["udp_dropped"] for each in bins)
    return Trial(counted / SECONDS, offered - counted)


def highest_rate(bench: Workbench, title: str, settings: Mapping[str, object]) -> None:
    bench.heading(f"Whole live program over net_memif, TCP and UDP in bins of a second, {title}")
    capture = bench.folder / "mixed.pcap"
    flows = ["--flows", 60_000, "--udp", 0.3, "--distribution", USUAL_SIZES]
    bench.time([bench.program, "synth", "--out", capture, *flows, "--max-packets", 2_000_000])
    flooded = trial(bench, capture, settings, 1e9)
    bench.figure("counted when offered all the sender can", f"{flooded.counted / 1e6:7.1f} Mpps")
    best, low, high = (flooded.counted if flooded.lost == 0 else 0), 0.0, flooded.counted
    for _ in range(HALVINGS if flooded.lost else 0):
        rate = (low + high) / 2
        result = trial(bench, capture, settings, rate)
        bench.figure(f"offered {rate / 1e6:.2f} Mpps", f"{result.lost:,} packets lost")
        best, low, high = (result.counted, rate, high) if result.lost == 0 else (best, low, rate)
    bench.figure(f"highest rate with no drop in {SECONDS} s", f"{best / 1e6:7.1f} Mpps")


def exact(bench: Workbench) -> None:
    highest_rate(bench, "default settings", {})


def sampled(bench: Workbench) -> None:
    highest_rate(bench, "p_f = 0.01 with UDP flows", {"sampling.p_f": 0.01, "sampling.udp": "true"})
