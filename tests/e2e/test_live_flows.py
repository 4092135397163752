"""Whole TCP flows and UDP flows, live."""
import collections
import csv
import os
import re
import socket
import subprocess

import pytest

from network import CLIENT, SERVER, download, wait_until
from program import bins, estimate, total
from servers import running, tool

TAP = ("--interface", "tap0")


def directions_in(capture):
    """The packets of each direction of each connection, by tcpdump."""
    with capture.open("rb") as file:
        lines = subprocess.run([tool("tcpdump"), "-nqr", "-"], stdin=file, capture_output=True, text=True).stdout
    return collections.Counter(re.findall(r"IP (\S+ > \S+): tcp", lines))


@pytest.mark.skipif(os.geteuid() != 0, reason="tcpdump changes user, which needs root")
def test_a_connection_that_outlasts_its_bins_has_the_size_that_tcpdump_saw(network, tmp_path):
    client = network.neighbour()
    network.shell("ethtool -K tap0 tso off gso off")
    client.shell("ethtool -K wire0 tso off gso off")
    capture, log = tmp_path / "seen.pcap", tmp_path / "tcpdump.log"
    options = ["-i", "tap0", "-s", 96, "-B", 16384, "-U", "-Z", "root", "-w", capture]
    with running(network.command(tool("tcpdump"), *options, "tcp"), log):
        wait_until(lambda: "listening on" in log.read_text(), "tcpdump")
        probe = network.probe(*TAP, settings={"bins.seconds": 1, "bins.follow": 1})
        with download(network, client) as long_one:

            def four_bins_written():
                long_one(30_000)
                with download(network, client) as short_one:
                    short_one(3000)
                return len(bins(probe.out)) >= 4

            probe.wait_for(four_bins_written, "the long connection's bin to be left behind")
        probe.stop()
        wait_until(lambda: directions_in(capture).total() >= total(probe.out, "tcp"), "tcpdump's last packets")
    truth = directions_in(capture)
    found = estimate(probe.out)
    assert max(truth.values()) > truth.total() / 3
    assert found["flows"] == pytest.approx(len(truth))
    assert found["mean_size"] == pytest.approx(truth.total() / len(truth))
    assert found["coverage"]["packets"] == pytest.approx(1)


@pytest.mark.parametrize("queues", [1, 2])
def test_udp_flows_have_exact_sizes(network, queues):
    client = network.neighbour()
    sender, receiver = client.open_socket(socket.SOCK_DGRAM), network.open_socket(socket.SOCK_DGRAM)
    receiver.bind((SERVER, 0))
    sender.bind((CLIENT, 0))
    sender.sendto(b"resolves the address", receiver.getsockname())
    receiver.recv(100)
    probe = network.probe(*TAP, "--udp", settings={"input.rx_queues": queues, "bins.seconds": 0})
    size_of = {20000 + n: 1 + n * n % 13 for n in range(200)}
    for index in range(13):
        for port in (port for port, size in size_of.items() if index < size):
            sender.sendto(bytes(port % 1000), (SERVER, port))
    receiver.sendto(bytes(4000), sender.getsockname())  # Three fragments, and one packet of a flow.
    sender.recv(4000)
    probe.stop()
    rows = [row for path in probe.out.glob("*.udp.csv") for row in csv.DictReader(path.read_text().splitlines())]
    truth = {port: (size, size * (port % 1000)) for port, size in size_of.items()} | {sender.getsockname()[1]: (1, 4000)}
    assert sorted((int(row["dport"]), (int(row["packets"]), int(row["bytes"]))) for row in rows) == sorted(truth.items())
    assert "201 UDP flows" in probe.log()
    found = estimate(probe.out, "--protocol", "udp")
    assert found["mean_size"] == pytest.approx((sum(size_of.values()) + 1) / 201)
