"""Whatever loses or merges live packets shows in the bins, the log and `doctor`."""
import contextlib
import fcntl
import os
import signal
import struct
import tempfile
import time
from pathlib import Path

import pytest

from network import CLIENT_MAC, SERVER_MAC, ip_packet, syns, until_up
from program import bins, estimate, flowcensus, sizes, total

TAP = ("--interface", "tap0")
PCAP_PORT = {"input.ports": '["net_pcap0,rx_iface_in=tap0"]'}
AF_PACKET_PORT = {"input.ports": '["net_af_packet0,iface=tap0,framecnt=1024"]'}
EVERY_SECOND = {"bins.seconds": 1, "bins.follow": 0}


def send_oversized(send, count):
    for port in range(count):
        with contextlib.suppress(OSError):  # A veth tells its sender.
            send([ip_packet(port, 1, payload=3000)])


def raw_sender(network):
    return network.descriptor("made = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); made.bind(('wire0', 0))")


@pytest.mark.parametrize("words, settings", [(TAP, {}), ((), AF_PACKET_PORT)], ids=["interface", "virtual port"])
def test_frames_over_the_mtu_are_counted_with_their_cure(network, words, settings):
    send = network.veth()
    network.shell("ip link set tap0 mtu 1500")
    probe = network.probe(*words, settings=settings)
    send(syns(100))
    send_oversized(send, 900)
    probe.stop()
    assert [total(probe.out, name) for name in ("packets", "dropped_nic", "dropped_device")] == [100, 900, 900]
    assert "MTU" in " ".join(estimate(probe.out)["warnings"])
    assert "ip link set dev tap0 mtu 9000" in network.doctor(*TAP)


def test_a_bridges_member_has_its_drops_counted_and_its_lost_link_logged(network):
    send = network.veth()
    network.shell("ip link set tap0 mtu 1500; ip link add br0 type bridge; ip link set tap0 master br0")
    network.shell(f"ip link set br0 up; {until_up('br0')}")
    probe = network.probe("--interface", "br0")
    send_oversized(send, 50)
    network.shell("ip link set wire0 down")
    probe.wait_for_log("member tap0 has lost its link")
    probe.stop()
    assert total(probe.out, "dropped_device") == 50


def test_frames_that_were_captured_and_then_unwanted_are_not_drops(network):
    network.veth()
    wire = raw_sender(network)
    probe = network.probe(*TAP)
    addresses = bytes.fromhex((SERVER_MAC + CLIENT_MAC).replace(":", ""))
    for tag in (b"", struct.pack("!HH", 0x8100, 7)):
        for _ in range(500):
            os.write(wire, addresses + tag + b"\x88\xb5" + bytes(50))
    probe.stop()
    assert (total(probe.out, "not_ip"), total(probe.out, "dropped_nic")) == (1000, 0)


@pytest.fixture
def open_folder():
    """One that any user may write to, unlike tmp_path."""
    with tempfile.TemporaryDirectory() as folder:
        os.chmod(folder, 0o777)
        yield Path(folder)


@pytest.mark.parametrize("queues", [1, 2])
def test_a_removed_interface_is_a_gap_and_is_captured_when_it_returns(open_folder, network, queues):
    send, other_link = network.veth(), network.veth(1)
    user = {"runtime.user": "nobody"} if os.geteuid() == 0 else {}
    probe = network.probe(*TAP, settings={"input.rx_queues": queues, **user, **EVERY_SECOND}, out=open_folder / "bins")
    send(syns(100))
    network.shell("ip link delete tap0")
    probe.wait_for_log("has been removed")
    probe.wait_for(lambda: any(summary["covered"] < 0.001 for summary in bins(probe.out)[1:]), "a bin that is all gap")
    send = network.veth()
    probe.wait_for_log("link up", 2)
    send(syns(100, first_port=2000))
    other_link(syns(100, first_port=3000))
    network.shell("ip -d link show tap0 | grep -q 'promiscuity [1-9]'")
    probe.stop()
    assert sizes(probe.out) == {1: 200}
    for summary in bins(probe.out)[1:-1]:
        assert summary["covered"] + summary["counters"]["blind_us"] / 1e6 == pytest.approx(1, abs=0.001)
    assert "no link" in " ".join(estimate(probe.out)["warnings"])


@pytest.mark.parametrize("words, settings", [(TAP, {}), ((), AF_PACKET_PORT)], ids=["interface", "virtual port"])
def test_time_without_a_carrier_is_not_covered(network, words, settings):
    network.veth()
    probe = network.probe(*words, settings={"bins.seconds": 0, **settings})
    began = time.monotonic()
    network.shell("ip link set wire0 down")
    probe.wait_for_log("link down")
    time.sleep(0.5)
    network.shell("ip link set wire0 up")
    probe.wait_for_log("link up", 2)
    longest = time.monotonic() - began
    probe.stop()
    assert 0.4 < total(probe.out, "blind_us") / 1e6 < longest + 0.5
    assert "no link" in probe.log()


@pytest.mark.parametrize("words, settings", [(TAP, {"input.rx_descriptors": 32}), ((), AF_PACKET_PORT)], ids=["interface", "virtual port"])
def test_what_overflows_before_the_lcores_poll_is_not_charged(network, tmp_path, words, settings):
    send = network.veth()
    # A lease on the user database holds the probe after its port is open, and before its lcores start.
    users = tmp_path / "passwd"
    users.write_text("root:x:0:0::/:/bin/sh\n")
    network.shell(f"mount --bind {users} /etc/passwd")
    with users.open() as leased:
        fcntl.fcntl(leased, fcntl.F_SETSIG, signal.SIGURG)
        fcntl.fcntl(leased, fcntl.F_SETLEASE, fcntl.F_WRLCK)
        probe = network.probe(*words, settings={"runtime.user": "root", **settings}, links=0)
        probe.wait_for(lambda: fcntl.fcntl(leased, fcntl.F_GETLEASE) != fcntl.F_WRLCK, "the probe to look its user up")
        send(syns(5000))
    probe.wait_for_log("link up")
    send(syns(100))
    probe.stop()
    assert (total(probe.out, "packets"), total(probe.out, "dropped_nic")) == (100, 0)


@pytest.mark.parametrize("words, settings", [(TAP, {}), ((), PCAP_PORT)], ids=["interface", "virtual port"])
def test_packets_have_the_times_of_their_arrival(network, words, settings):
    send = network.veth()
    copies = {"input.remove_duplicates": "true", "input.duplicate_window": "20ms"}
    probe = network.probe(*words, settings={**copies, **settings})
    close = 0
    # All are read at one moment. Only the kernel's times tell a copy from the same packet sent again later.
    with probe.frozen():
        for packet in syns(5):
            began = time.monotonic()
            send([packet])
            time.sleep(0.001)
            send([packet])
            close += time.monotonic() - began < 0.02
        time.sleep(0.1)
        send(syns(5))
    probe.stop()
    assert close <= total(probe.out, "duplicate") <= 5


def test_doctor_on_an_interface_speaks_only_of_it_and_of_what_lies_below(network):
    network.veth()
    network.shell("ip link add br0 type bridge; ip link set tap0 master br0; ip link set br0 up")
    network.shell(f"ethtool -K tap0 gro on; {until_up('br0')}")
    report = network.doctor("--interface", "br0")
    assert "ethtool -K tap0 gro off" in report and "ethtool -K wire0 tso off gso off" in report
    assert not any(word in report for word in ("hugepages", "IOMMU", "--bind"))
    network.shell("\n".join(line.split("$ sudo ")[1] for line in report.splitlines() if "$ " in line))
    assert "advice" not in network.doctor("--interface", "br0")
    assert "--bind" not in network.doctor()


def test_a_pool_too_large_for_the_memory_names_its_setting(tmp_path):
    huge = ["--set", "input.ports=[net_null0]", "--set", "input.mbufs=16777216", "--set", "input.rx_queues=16"]
    assert "input.mbufs" in flowcensus("run", *huge, "--out", tmp_path, "--", "--no-pci", status=1).stderr
