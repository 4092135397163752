"""Rows that time whole processes."""
import json
from collections.abc import Mapping

from . import peers
from .workbench import LONG_SIZES, Capture, Usage, Workbench, median_usage


def replay(bench: Workbench, capture: Capture, settings: Mapping[str, object], exact: bool = False) -> Usage:
    """Times `flowcensus run`, and checks that it counted every packet and, if `exact`, every flow."""
    out = bench.empty_folder("bins")
    options = [f"--set={key}={value}" for key, value in settings.items()]
    usage = bench.time([bench.program, "run", "--pcap", capture.path, "--out", out, *options])
    counters = [json.loads(path.read_text())["counters"] for path in out.glob("*.bin.json")]
    packets, flows = (sum(each[name] for each in counters) for name in ("packets", "flows"))
    if packets != capture.packets or (exact and flows != capture.flows):
        raise RuntimeError(f"flowcensus counted {packets} packets and {flows} flows in {capture}")
    return usage


def exact_counts(bench: Workbench) -> None:
    capture = bench.capture()
    bench.heading(f"File, exact counts: {capture.packets:,} packets in {capture.flows:,} flows")
    ours, reading = bench.medians(
        lambda: replay(bench, capture, {}, exact=True),
        lambda: replay(bench, capture, {"sampling.p_f": 1e-9, "sampling.hold": 0}),
    )
    bench.figure("flowcensus", ours.describe(capture.packets))
    bench.figure("flowcensus, with nothing selected", reading.describe(capture.packets))
    bench.verdict("time, over that with nothing selected", ours.wall / reading.wall, 1.35, at_most=True)
    theirs: dict[str, Usage] = {}
    for name in peers.NAMES:
        best = min((usage.wall for usage in theirs.values()), default=3600)
        first = peers.run(bench, name, capture, limit=3600 if bench.patient else 1.1 * best)
        contender = first.finished and first.wall < 1.1 * best
        more = [peers.run(bench, name, capture) for _ in range(bench.repeats - 1 if contender else 0)]
        theirs[name] = median_usage([first, *more]) if contender else first
        bench.figure(name if contender else f"{name} (one run)", theirs[name].describe(capture.packets))
    fastest = min(theirs, key=lambda name: theirs[name].wall)
    bench.verdict(f"speed, over {fastest}", theirs[fastest].wall / ours.wall, 10)
    bench.verdict("peak memory, over nfpcapd", ours.peak_mib / theirs["nfpcapd"].peak_mib, 1, at_most=True)


def sampled(bench: Workbench) -> None:
    capture = bench.capture()
    bench.heading("File, p_f = 0.01, p_p = 1")
    ours, theirs = bench.medians(
        lambda: replay(bench, capture, {"sampling.p_f": 0.01}),
        lambda: peers.run(bench, "softflowd", capture, ["-s", 100]),
    )
    bench.figure("flowcensus", ours.describe(capture.packets))
    bench.figure("softflowd -s 100", theirs.describe(capture.packets))
    bench.verdict("speed, over softflowd -s 100", theirs.wall / ours.wall, 3)

    # The kernel caches a file in pieces as large as its writes, and small ones are dearer to read.
    copy = Capture(bench.folder / "small-writes.pcap", capture.packets, capture.flows)
    bench.time(["dd", f"if={capture.path}", f"of={copy.path}", "bs=4k", "conv=fsync"])
    slower = bench.median(lambda: replay(bench, copy, {"sampling.p_f": 0.01}))
    copy.path.unlink()
    bench.figure("flowcensus, file written as tcpdump does", slower.describe(capture.packets))
    bench.verdict("speed, over softflowd -s 100", theirs.wall / slower.wall, 3)


def gzipped(bench: Workbench) -> None:
    plain = bench.capture()
    packed = Capture(plain.path.with_name(plain.path.name + ".gz"), plain.packets, plain.flows)
    bench.heading("File compressed with gzip, p_f = 0.01")
    bench.time(["gzip", "--keep", "--fast", plain.path])
    ours, theirs = bench.medians(
        lambda: replay(bench, packed, {"sampling.p_f": 0.01}),
        lambda: bench.time(["igzip", "--test", packed.path]),
    )
    packed.path.unlink()
    bench.figure("flowcensus", ours.describe(packed.packets))
    bench.figure("igzip --test", theirs.describe(packed.packets))
    bench.verdict("speed, over igzip", theirs.wall / ours.wall, 0.85)


def scaling(bench: Workbench) -> None:
    small = bench.capture(flows=30_000)
    larger = {"packets": bench.capture(flows=30_000, sizes=LONG_SIZES), "flows": bench.capture()}
    records = max(16, small.flows * 2 // 3)
    bench.heading(f"Ten times the work: time with exact counts, and memory with table.size {records:,}")

    def measure(capture: Capture) -> Usage:
        exact = bench.median(lambda: replay(bench, capture, {}, exact=True))
        usage = Usage(exact.wall, exact.cpu, replay(bench, capture, {"table.size": records}).peak_mib)
        bench.figure(f"{capture.packets:,} packets, {capture.flows:,} flows", usage.describe(capture.packets))
        return usage

    base = measure(small)
    for what, capture in larger.items():
        usage = measure(capture)
        bench.verdict(f"more {what}: time", usage.wall / base.wall, capture.packets / small.packets, at_most=True)
        bench.verdict(f"more {what}: peak memory", usage.peak_mib / base.peak_mib, 1.25, at_most=True)


def audited_bin(bench: Workbench, flows: int, seed: int) -> str:
    """The summary of a minute with so many flows, of which a tenth are selected."""
    one = bench.empty_folder("one")
    made = ["--flows", bench.scaled(flows), "--duration", "50s", "--seed", seed]
    bench.time([bench.program, "synth", "--out", one / "made.pcap", *made])
    rates = ["--set=sampling.p_f=0.1", "--set=sampling.p_p=0.5", "--set=sampling.audit=0.1"]
    bench.time([bench.program, "run", "--pcap", one / "made.pcap", "--out", one, *rates])
    return next(one.glob("*.bin.json")).read_text()


def estimate_week(bench: Workbench, texts: list[str]) -> None:
    """The bins take turns, so that a period pools different ones."""
    week, minutes = bench.empty_folder("week"), bench.scaled(7 * 24 * 60)
    models, flows = [json.loads(text) for text in texts], 0
    for minute in range(minutes):
        text, model = texts[minute % len(texts)], models[minute % len(texts)]
        moved = text.replace(f'"start": {model["start"]}', f'"start": {models[0]["start"] + 60 * minute}', 1)
        (week / f"{minute:06}.bin.json").write_text(moved.replace('"sequence": 0', f'"sequence": {minute}', 1))
        flows += model["counters"]["flows"]
    bench.heading(f"estimate, over {minutes:,} bins of {flows // minutes:,} sampled flows and {len(texts[0]):,} bytes")
    ways: dict[str, list[str]] = {"pooled": [], "--every 5m": ["--every", "5m"]}
    for label, words in ways.items():
        command = [bench.program, "estimate", "--json", *words, week]
        usage = median_usage([bench.time(command) for _ in range(bench.repeats)])
        if f'"sampled_flows":{flows},' not in "".join(bench.output().split()):
            raise RuntimeError(f"estimate did not pool every bin:\n{bench.output()[:2000]}")
        cost = f"{usage.cpu:.1f} s CPU and {usage.peak_mib:.0f} MiB"
        bench.verdict(f"{label}, in {cost}", usage.wall, 5, at_most=True, unit="s")


def week_of_bins(bench: Workbench) -> None:
    for flows in (100_000, 1_000_000):
        estimate_week(bench, [audited_bin(bench, flows, seed) for seed in range(1, 6)])


def flow_files(bench: Workbench) -> None:
    """Ten million rows, as links to the flow file of one real bin."""
    rows, copies = bench.scaled(250_000), 40
    bench.heading(f"estimate, over {copies} flow files of {rows:,} rows")
    for packing, zstd in (("plain", "false"), ("zstd", "true")):
        one, many = bench.empty_folder("one"), bench.empty_folder("many")
        bench.time([bench.program, "synth", "--out", one / "made.pcap", "--flows", rows, "--duration", "50s"])
        bench.time([bench.program, "run", "--pcap", one / "made.pcap", "--out", one, f"--set=export.zstd={zstd}"])
        model, flows = json.loads(next(one.glob("*.bin.json")).read_text()), next(one.glob("*.flows.csv*"))
        for copy in range(copies):
            (many / f"{copy}.bin.json").write_text(json.dumps(model | {"probe": f"probe-{copy}"}))
            (many / f"{copy}.flows{flows.name.partition('.flows')[2]}").hardlink_to(flows)
        for words in (["--filter", "tcp and not net 10.0.0.0/8"], ["--unit", "seconds"], ["--by", "src/24"]):
            usage = median_usage([bench.time([bench.program, "estimate", many, *words]) for _ in range(bench.repeats)])
            if f"of which {copies * rows:,} were sampled" not in bench.output():
                raise RuntimeError(f"estimate did not read every row:\n{bench.output()[:2000]}")
            bench.verdict(f"{packing}, {words[0]}, in {usage.peak_mib:.0f} MiB", usage.wall, 5, at_most=True, unit="s")
