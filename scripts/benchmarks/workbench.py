"""What the rows share: captures, timed processes, and the printing of figures and verdicts."""
import csv
import os
import shutil
import signal
import statistics
import subprocess
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

SOURCE = Path(__file__).resolve().parents[2]
Words = Sequence[object]

# Heavy tails with a mean of about 67 packets, and of ten times that.
USUAL_SIZES = "pareto:0.7,1e5"
LONG_SIZES = "pareto:0.4,1e5"


@dataclass(frozen=True)
class Capture:
    path: Path
    packets: int
    flows: int


@dataclass(frozen=True)
class Usage:
    wall: float
    cpu: float
    peak_mib: float
    finished: bool = True

    def describe(self, packets: int) -> str:
        if not self.finished:
            return f"{self.wall:7.2f} s wall, and stopped unfinished"
        rate = packets / self.wall / 1e6
        return f"{self.wall:7.2f} s wall {self.cpu:7.2f} s CPU {rate:7.2f} Mpps {self.peak_mib:6.0f} MiB"


def median_usage(runs: Sequence[Usage]) -> Usage:
    wall, cpu, peak = (statistics.median(column) for column in zip(*((r.wall, r.cpu, r.peak_mib) for r in runs)))
    return Usage(wall, cpu, peak)


@dataclass
class Workbench:
    build: Path
    folder: Path
    scale: float
    repeats: int
    patient: bool
    captures: dict[tuple[int, str], Capture] = field(default_factory=dict)
    verdicts: list[bool] = field(default_factory=list)

    @property
    def program(self) -> Path:
        return self.build / "app/flowcensus"

    def scaled(self, full_size: int) -> int:
        return max(1, round(full_size * self.scale))

    def empty_folder(self, name: str) -> Path:
        shutil.rmtree(self.folder / name, ignore_errors=True)
        (self.folder / name).mkdir()
        return self.folder / name

    def capture(self, flows: int = 400_000, packets: int = 20_000_000, sizes: str = USUAL_SIZES) -> Capture:
        """Minimum-size packets, until either count (at full scale) is reached. The file is left in the page cache."""
        if (flows, sizes) not in self.captures:
            path, truth = self.folder / f"{len(self.captures)}.pcap", self.folder / "truth.csv"
            counts = ["--flows", self.scaled(flows), "--max-packets", self.scaled(packets)]
            self.time([self.program, "synth", "--out", path, *counts, "--distribution", sizes, "--truth", truth])
            with path.open("rb") as written:
                os.fsync(written.fileno())  # Or the writing would be timed along with the first program.
            rows = [(int(row["size"]), int(row["flows"])) for row in csv.DictReader(truth.read_text().splitlines())]
            self.captures[flows, sizes] = Capture(path, sum(s * n for s, n in rows), sum(n for _, n in rows))
        return self.captures[flows, sizes]

    def time(self, words: Words, limit: float = 3600) -> Usage:
        """Runs a command to its end, or for `limit` seconds. Its output is left for output()."""
        command = [str(word) for word in words]
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            os.killpg(process.pid, signal.SIGKILL)

        with (self.folder / "output").open("w") as log:
            start = time.perf_counter()
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, process_group=0)
            timer = threading.Timer(limit, expire)
            timer.start()
            try:
                _, status, used = os.wait4(process.pid, 0)
            except KeyboardInterrupt:
                expire()
                raise
            finally:
                timer.cancel()
            wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode != 0 and not expired.is_set():
            raise RuntimeError(f"{' '.join(command)} ended with status {process.returncode}:\n{self.output()[-2000:]}")
        return Usage(wall, used.ru_utime + used.ru_stime, used.ru_maxrss / 1024, process.returncode == 0)

    def output(self) -> str:
        return (self.folder / "output").read_text(errors="replace")

    def median(self, run: Callable[[], Usage]) -> Usage:
        return self.medians(run)[0]

    def medians(self, *runs: Callable[[], Usage]) -> list[Usage]:
        """The runs take turns, so that a drift in the machine's speed falls on all alike."""
        rounds = [[run() for run in runs] for _ in range(self.repeats)]
        return [median_usage(turns) for turns in zip(*rounds)]

    def describe_machine(self) -> None:
        lines = Path("/proc/cpuinfo").read_text().splitlines()
        model = next((line.split(":", 1)[1].strip() for line in lines if line.startswith("model name")), "unknown")
        print(f"{model}, {len(os.sched_getaffinity(0))} CPUs, load {os.getloadavg()[0]:.1f}.", end=" ")
        print(f"Each figure is from {self.repeats} runs or more, at {self.scale:g} of the full size.")

    @staticmethod
    def heading(text: str) -> None:
        print(f"\n{text}", flush=True)

    @staticmethod
    def figure(label: str, text: str) -> None:
        print(f"  {label:<44}{text}", flush=True)

    def verdict(self, label: str, value: float, target: float, at_most: bool = False, unit: str = "x") -> None:
        self.verdicts.append(value <= target if at_most else value >= target)
        aim = f"target {'at most' if at_most else 'at least'} {target:.3g}"
        self.figure(label, f"{value:7.2f} {unit}  {aim}: {'met' if self.verdicts[-1] else 'MISSED'}")

    def conclude(self) -> None:
        caveat = "" if self.scale == 1 else " They are set for the full size."
        print(f"\n{sum(self.verdicts)} of {len(self.verdicts)} targets met.{caveat}")
