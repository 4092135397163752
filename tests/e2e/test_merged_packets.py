"""Packets that an offload has merged are found from their lengths, in captures and live."""
import struct

import pytest

import packets
from network import download, ip_packet
from program import estimate, replay, total

TAP = ("--interface", "tap0")


def mss(size):
    return struct.pack("!BBH", 2, 4, size)


@pytest.mark.parametrize("settings", [{}, {"input.rx_queues": 3}], ids=["one queue", "three queues"])
@pytest.mark.parametrize(
    "options, merged",
    [(mss(1460), 4), (b"\x01\x03\x03\x07" + mss(536), 4), (mss(8960), 2), (mss(65495), 0), (b"", 1), (b"\x08\0\0\0", 1)],
    ids=["ethernet", "a small MSS after other options", "jumbo", "loopback", "no MSS", "a broken option"],
)
def test_a_capture_is_held_to_its_mss_or_else_to_a_jumbo_frame(tmp_path, options, merged, settings):
    segments = [packets.tcp(options=options)]
    segments += [packets.tcp(packets.ACK, data=bytes(size)) for size in (1460, 1461, 8960, 9000, 30000)]
    capture = tmp_path / "made.pcap"
    capture.write_bytes(packets.pcap([packets.ethernet(packets.ipv4(6, segment)) for segment in segments]))
    log = replay(capture, tmp_path / "bins", {"table.size": 1000, **settings}).stderr
    assert total(tmp_path / "bins", "merged") == merged
    for text in (log, " ".join(estimate(tmp_path / "bins")["warnings"])):
        assert ("ethtool -K" in text) == (f"({100 * merged / 6:.3g}%)" in text) == (merged != 0)


def test_real_downloads_are_merged_until_doctors_advice_is_followed(network, tmp_path):
    client = network.neighbour()

    def merged_in(out):
        probe = network.probe(*TAP, out=tmp_path / out)
        with download(network, client) as send:
            send(300_000)
        probe.stop()
        assert ("offload" in probe.log()) == (total(probe.out, "merged") != 0)
        return total(probe.out, "merged")

    assert merged_in("before") > 0
    network.shell(network.doctor(*TAP).split("$ sudo ")[1].splitlines()[0])
    assert merged_in("after") == 0


def test_gro_on_a_bridges_member_shows_in_the_log_and_the_bins(network):
    client = network.neighbour()
    # A veth merges only what its other end has split, and only packets that wait together.
    network.shell("ethtool -K tap0 gro on; ip address flush dev tap0; ip link add br0 type bridge")
    network.shell("ip link set tap0 master br0; ip link set br0 up; ethtool -K br0 gro off")
    client.shell("ethtool -K wire0 tso off gso off")
    network.shell("ip address add 192.0.2.2/24 dev br0; mount -t sysfs none /sys")
    network.shell("echo 10000000 >/sys/class/net/tap0/gro_flush_timeout")
    probe = network.probe("--interface", "br0")
    with download(network, client, upload=True) as send:
        send(300_000)
    probe.stop()
    assert "ethtool -K tap0 gro off" in probe.log()
    assert total(probe.out, "merged") > 0


def test_jumbo_frames_within_the_mtu_are_not_merged(network):
    send = network.veth()
    probe = network.probe(*TAP)
    send([ip_packet(1024, index, payload=8960) for index in range(5)])
    probe.stop()
    assert (total(probe.out, "tcp"), total(probe.out, "merged")) == (5, 0)
