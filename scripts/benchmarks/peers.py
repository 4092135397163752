"""The other flow meters, each reading a capture to its end and keeping every flow."""
import os
import shutil
import socket

from .workbench import Capture, Usage, Words, Workbench

# The usual order of speed, so that the slow ones can be stopped early.
NAMES = ("nfpcapd", "softflowd", "argus", "pmacctd")

PMACCTD_CONFIGURATION = """\
pcap_savefile: {capture}
plugins: print
aggregate: src_host, dst_host, src_port, dst_port, proto
plugin_buffer_size: 1048576
plugin_pipe_size: 67108864
print_cache_entries: 99991
print_output: csv
print_output_file: {out}/flows.csv
"""


def run(bench: Workbench, name: str, capture: Capture, options: Words = (), limit: float = 3600) -> Usage:
    program = shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")
    if program is None:
        raise RuntimeError(f"{name} is not installed; run scripts/install-deps bench")
    out, configuration = bench.empty_folder("peer"), bench.folder / "pmacctd.conf"
    configuration.write_text(PMACCTD_CONFIGURATION.format(capture=capture.path, out=out))
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as collector:
        collector.bind(("127.0.0.1", 0))
        collector.setblocking(False)
        export = ["-n", f"127.0.0.1:{collector.getsockname()[1]}", "-v", 10]
        arguments: dict[str, Words] = {
            "nfpcapd": ["-r", capture.path, "-w", out, "-B", 1_000_000, "-e", "300,60"],
            "softflowd": ["-d", "-r", capture.path, *export, "-m", 1_000_000, "-c", "none", "-p", bench.folder / "pid"],
            "argus": ["-X", "-r", capture.path, "-w", out / "flows", "-S", 60],
            "pmacctd": ["-f", configuration],
        }
        usage = bench.time([program, *arguments[name], *options], limit)
        if usage.finished and not any(path.stat().st_size for path in out.iterdir()):
            try:
                collector.recv(1)
            except BlockingIOError:
                raise RuntimeError(f"{name} reported no flows:\n{bench.output()[-2000:]}") from None
    return usage
