"""A probe that stays alive: it replays a FIFO that the test fills."""
import contextlib
import os

from program import PROGRAM, set_options
from servers import running, wait_for


@contextlib.contextmanager
def fed_probe(folder, settings):
    """Yields a function that writes to the FIFO. Leaving closes that, and checks that the probe then ends well."""
    fifo = folder / "feed.pcap"
    os.mkfifo(fifo)
    words = [PROGRAM, "run", "--pcap", fifo, "--out", folder / "bins", *set_options(settings)]
    with running(words, folder / "probe.log") as probe:
        descriptor = wait_for(lambda: os.open(fifo, os.O_WRONLY | os.O_NONBLOCK), "the probe to open its input")
        os.set_blocking(descriptor, True)
        with open(descriptor, "wb") as file:

            def write(data):
                file.write(data)
                file.flush()

            yield write
        assert probe.wait(timeout=60) == 0
