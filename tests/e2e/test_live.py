"""Live capture, from virtual links in a namespace of the test's own."""
import os
import pwd
import shutil
import signal
import struct
import subprocess
import tempfile
import time
from pathlib import Path

import pytest

from network import SERVER, ip_packet, syns, traffic
from program import bins, flows, sizes, total

TAP = ("--interface", "tap0")
EVERY_SECOND = {"bins.seconds": 1, "bins.follow": 0}
# Small frames, since the driver locks its rings in memory and a plain user may lock only 8 MiB.
AF_PACKET_PORT = '["net_af_packet0,iface=tap0,qpairs=2,framecnt=4096,framesz=256"]'


@pytest.mark.parametrize(
    "words, settings",
    [
        (TAP, {}),
        (TAP, {"input.rx_queues": 2}),
        (TAP, {"input.rx_queues": 2, "table.lcores": 2}),
        (("--interface", "wire0"), {}),
        ((), {"input.ports": AF_PACKET_PORT, "input.rx_queues": 2}),
    ],
    ids=["one queue", "two queues", "two tables", "outgoing", "port with two queues"],
)
def test_sizes_are_exact_even_when_stopped_at_once(network, words, settings):
    send = network.veth()
    probe = network.probe(*words, settings=settings)
    packets, truth = traffic(500)
    send(packets)
    probe.stop()
    assert sizes(probe.out) == truth
    assert (total(probe.out, "packets"), total(probe.out, "dropped_nic")) == (len(packets), 0)
    assert all(summary["live"] and summary["partial"] for summary in bins(probe.out))


def test_two_ports_without_rss_get_a_queue_each_and_take_jumbo_frames(network):
    senders = [network.veth(0), network.veth(1)]
    ports = '["net_af_packet0,iface=tap0", "net_pcap1,rx_iface_in=tap1"]'
    probe = network.probe(settings={"input.ports": ports, "input.rx_queues": 2}, links=2)
    # net_pcap's buffer lasts only milliseconds, so a busy machine can be trusted with only a few packets.
    (small, small_truth), (jumbo, jumbo_truth) = traffic(100), traffic(3, first_port=5000, payload=8900)
    senders[0](small)
    senders[1](jumbo)
    probe.stop()
    assert sizes(probe.out) == small_truth + jumbo_truth
    assert probe.log().count("has no RSS") == 2


def test_vlan_tags_that_the_kernel_strips_still_tell_flows_apart(network):
    send = network.veth()
    probe = network.probe(*TAP, settings={"input.vlan_in_key": "true"})
    packets, truth = traffic(20, payload=8900)
    send(packets, vlan=10)
    send(packets, vlan=20)
    probe.stop()
    assert sizes(probe.out) == truth + truth


def test_loopback_packets_count_once(network):
    network.shell(f"ip link set lo up; ip address add {SERVER} dev lo")
    probe = network.probe("--interface", "lo")
    packets, truth = traffic(50)
    network.sender("lo")(packets)
    probe.stop()
    assert sizes(probe.out) == truth


def test_a_link_with_no_ethernet_header_is_read_as_ip(network):
    if not os.access("/dev/net/tun", os.R_OK | os.W_OK):
        pytest.skip("opening /dev/net/tun needs root here")
    tunnel = network.descriptor(
        "import fcntl, struct; made = open('/dev/net/tun', 'r+b', buffering=0)\n"
        "TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x1, 0x1000\n"
        "fcntl.ioctl(made, TUNSETIFF, struct.pack('16sH22x', b'tun0', IFF_TUN | IFF_NO_PI))"
    )
    network.shell(f"ip address add {SERVER} dev tun0; ip link set tun0 up")
    probe = network.probe("--interface", "tun0")
    packets, truth = traffic(50)
    for packet in packets:
        os.write(tunnel, packet)
    probe.stop()
    assert sizes(probe.out) == truth


@pytest.mark.parametrize(
    "words, settings",
    [
        (TAP, {}),
        (TAP, {"input.rx_queues": 2}),
        ((), {"input.ports": '["net_pcap0,rx_iface_in=tap0"]'}),
        ((), {"input.ports": AF_PACKET_PORT, "input.rx_queues": 2}),
    ],
    ids=["one queue", "two queues", "pcap port", "port with two queues"],
)
def test_at_overload_received_and_dropped_add_up_to_sent(network, words, settings):
    send = network.veth()
    probe = network.probe(*words, settings={"input.rx_descriptors": 64, "runtime.ring_size": 256, **settings})
    packets, _ = traffic(10000)
    with probe.frozen():
        send(packets[:30000])
    send(packets[30000:])
    probe.stop()
    received, dropped = total(probe.out, "packets"), total(probe.out, "dropped_nic")
    assert received > 0 and dropped > 0
    assert received + dropped == len(packets)
    assert received == sum(total(probe.out, fate) for fate in ("recorded", "untracked", "dropped_ring"))


def test_bins_close_on_a_silent_link_and_with_an_idle_queue(network):
    send = network.veth()
    probe = network.probe(*TAP, settings={"input.rx_queues": 2, "bins.seconds": 1, "bins.follow": 1})
    probe.wait_for_bins(1)
    send(ip_packet(1024, index) for index in range(5))
    probe.wait_for(lambda: sizes(probe.out) == {5: 1}, "the one flow, which leaves a queue idle")
    written = bins(probe.out)
    probe.stop()
    assert written[0]["counters"]["packets"] == 0
    assert [summary["start"] - written[0]["start"] for summary in written] == list(range(len(written)))
    assert not any(summary["partial"] for summary in written[1:])
    # Each is due when it has been followed for a bin. The least delay is the one that a busy machine spoils least.
    times = sorted(path.stat().st_mtime for path in probe.out.glob("*.bin.json"))
    assert -0.05 < min(at - (summary["start"] + 2) for at, summary in zip(times, written)) < 2


def test_a_link_that_goes_down_is_logged_and_captured_when_it_returns(network):
    send = network.veth()
    probe = network.probe(*TAP, settings={"input.rx_queues": 2})
    probe.wait_for_log("link up")
    network.shell("ip link set tap0 down")
    probe.wait_for_log("tap0: link down")
    network.shell("ip link set tap0 up; until ip link show wire0 | grep -q 'state UP'; do sleep 0.05; done")
    probe.wait_for_log("link up", 2)
    send(syns(100))
    probe.stop()
    assert sizes(probe.out) == {1: 100}


def test_steps_of_the_clock_neither_lose_nor_overwrite_a_bin(network, tmp_path):
    library, offset = tmp_path / "stepped_clock.so", tmp_path / "offset"
    source = Path(__file__).with_name("stepped_clock.cpp")
    subprocess.run(["g++", "-shared", "-fPIC", "-o", library, source], check=True)
    offset.write_bytes(bytes(8))
    sanitizer = "ASAN_OPTIONS=verify_asan_link_order=0:" + os.environ.get("ASAN_OPTIONS", "")
    send = network.veth()
    probe = network.probe(
        *TAP,
        settings={"input.rx_queues": 2, **EVERY_SECOND},
        environment=[f"LD_PRELOAD={library}", f"CLOCK_OFFSET_FILE={offset}", sanitizer],
    )

    def starts():
        return [summary["start"] for summary in bins(probe.out)]

    def step_clock_to(seconds):
        with offset.open("r+b") as file:
            file.write(struct.pack("q", round(seconds)))

    send(syns(100))
    probe.wait_for_bins(1)
    first = starts()[0]
    step_clock_to(86400)
    send(syns(100, first_port=2000))
    probe.wait_for(lambda: max(starts()) > first + 80000, "a bin of tomorrow")
    step_clock_to(first - 1 - time.time())
    send(syns(100, first_port=3000))
    probe.wait_for(lambda: len(set(starts())) < len(starts()), "a bin that starts when an earlier one did")
    probe.stop()
    assert sizes(probe.out) == {1: 300}
    assert [summary["sequence"] for summary in bins(probe.out)] == list(range(len(starts())))
    assert len(starts()) < 200


def test_sighup_applies_new_rates_and_refuses_a_bad_file(network, tmp_path):
    send = network.veth()
    configuration = tmp_path / "probe.yaml"

    def reload(p_f):
        configuration.write_text(f"sampling:\n  p_f: {p_f}\n")
        probe.process.send_signal(signal.SIGHUP)

    def rates():
        return [summary["sampling"]["p_f"] for summary in bins(probe.out)]

    configuration.write_text("sampling:\n  p_f: 1\n")
    probe = network.probe("-c", configuration, *TAP, settings={"sampling.seed": 1, **EVERY_SECOND})
    probe.wait_for_bins(1)
    reload(0.25)
    probe.wait_for(lambda: 0.25 in rates(), "a bin at the new rate")
    reload(1.5)
    probe.wait_for_log("probe.yaml:2")
    send(syns(4000))
    probe.wait_for_bins(len(rates()) + 1)
    probe.stop()
    assert rates()[0] == 1 and set(rates()[rates().index(0.25) :]) == {0.25}
    assert abs(len(flows(probe.out)) - 1000) < 5 * (4000 * 0.25 * 0.75) ** 0.5


def test_bins_wait_for_a_full_disk(network, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    network.shell(f"mount -t tmpfs -o size=1m none '{disk}'")
    send = network.veth()
    probe = network.probe(*TAP, settings=EVERY_SECOND, out=disk / "bins")
    probe.out = network.path(disk / "bins")
    probe.wait_for_bins(1)
    with pytest.raises(OSError, match="No space"):
        network.path(disk / "filler").write_bytes(bytes(2 << 20))
    send(syns(100))
    probe.wait_for_log("No space left")
    send(syns(100, first_port=2000))
    network.path(disk / "filler").unlink()
    probe.wait_for(lambda: sizes(probe.out) == {1: 200}, "the bins that waited")
    probe.stop()
    assert [summary["sequence"] for summary in bins(probe.out)] == list(range(len(bins(probe.out))))


def test_bins_wait_for_a_vanished_directory(network, tmp_path):
    send = network.veth()
    link = tmp_path / "disk"
    link.symlink_to(tmp_path / "mounted")
    (tmp_path / "mounted").mkdir()
    probe = network.probe(*TAP, settings=EVERY_SECOND, out=link / "bins")
    probe.wait_for_bins(1)
    logged = probe.log().count(str(probe.out))
    (tmp_path / "mounted").rename(tmp_path / "away")
    send(syns(100))
    probe.wait_for_log(str(probe.out), logged + 1)
    (tmp_path / "away").rename(tmp_path / "mounted")
    probe.wait_for(lambda: sizes(probe.out) == {1: 100}, "the bins that waited")
    probe.stop()
    assert [summary["sequence"] for summary in bins(probe.out)] == list(range(len(bins(probe.out))))


@pytest.mark.skipif(os.geteuid() != 0, reason="changing user needs root")
def test_every_thread_gives_up_root_and_capture_goes_on(network, request):
    nobody = pwd.getpwnam("nobody").pw_uid
    home = Path(tempfile.mkdtemp())  # Only root may enter tmp_path.
    request.addfinalizer(lambda: shutil.rmtree(home))
    os.chown(home, nobody, -1)
    send = network.veth()
    probe = network.probe(*TAP, settings={"runtime.user": "nobody", **EVERY_SECOND}, out=home / "bins")
    probe.wait_for_bins(1)
    for status in Path(f"/proc/{probe.process.pid}/task").glob("*/status"):
        fields = dict(line.split(":", 1) for line in status.read_text().splitlines())
        assert fields["Uid"].split() == [str(nobody)] * 4
        assert int(fields["CapPrm"], 16) == 0 and "0" not in fields["Gid"].split() + fields["Groups"].split()
    send(syns(100))
    probe.stop()
    assert sizes(probe.out) == {1: 100}
    assert {path.stat().st_uid for path in probe.out.glob("*.bin.json")} == {nobody}
