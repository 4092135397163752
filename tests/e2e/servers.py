"""Starts other people's servers on loopback, for as long as a test needs them."""
import contextlib
import os
import shutil
import socket
import subprocess
import time


def tool(name):
    path = shutil.which(name, path=os.environ.get("PATH", "") + ":/usr/sbin")
    assert path, f"{name} is not installed; scripts/test installs it"
    return path


def free_ports(count, kind=socket.SOCK_STREAM):
    with contextlib.ExitStack() as stack:
        holders = [stack.enter_context(socket.socket(socket.AF_INET, kind)) for _ in range(count)]
        for holder in holders:
            holder.bind(("127.0.0.1", 0))
        return [holder.getsockname()[1] for holder in holders]


def wait_for(condition, what, seconds=60):
    """Returns the first true result. An OSError, such as a refused connection, means "not yet"."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with contextlib.suppress(OSError):
            if result := condition():
                return result
        time.sleep(0.05)
    raise AssertionError(f"gave up waiting for {what}")


@contextlib.contextmanager
def running(words, log, **popen):
    """Its output goes to the file `log`, which a failed test shows."""
    with log.open("wb") as output:
        process = subprocess.Popen(list(map(str, words)), stdout=output, stderr=output, **popen)
    try:
        yield process
    finally:
        process.kill()
        process.wait()
        print(log.read_text(errors="replace")[-3000:])
