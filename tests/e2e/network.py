"""A network namespace of the test's own, synthetic frames between its two hosts, and a probe that runs in it."""
import collections
import contextlib
import os
import signal
import socket
import struct
import subprocess
import sys
import time
from pathlib import Path

import pytest

from program import PROGRAM, bins, set_options

CLIENT, SERVER = "192.0.2.1", "192.0.2.2"
CLIENT_MAC, SERVER_MAC = "02:00:00:00:00:01", "02:00:00:00:00:02"
SYN, ACK = 0x02, 0x10


def ip_packet(port, index, payload=1):
    """Packet `index` of the flow from `port`. It has no checksums, so the namespace's own stack never answers."""
    tcp = struct.pack("!HHIIBBHHH", port, 80, index, 0, 5 << 4, ACK if index else SYN, 1000, 0, 0)
    data = bytes(payload if index else 0)
    addresses = socket.inet_aton(CLIENT) + socket.inet_aton(SERVER)
    return struct.pack("!BBHHHBBH", 0x45, 0, 40 + len(data), index, 0, 64, 6, 0) + addresses + tcp + data


def frame(packet, vlan=None):
    tag = b"" if vlan is None else struct.pack("!HH", 0x8100, vlan)
    return bytes.fromhex((SERVER_MAC + CLIENT_MAC).replace(":", "")) + tag + b"\x08\x00" + packet


def traffic(flows, first_port=1024, payload=1):
    """Interleaved flows of 1 to 9 packets: the IP packets, and the number of flows of each size."""
    size_of = {first_port + n: 1 + n * n % 11 % 9 for n in range(flows)}
    packets = [ip_packet(port, index, payload) for index in range(9) for port, size in size_of.items() if index < size]
    return packets, collections.Counter(size_of.values())


def wait_until(condition, what):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, f"timed out waiting for {what}"
        time.sleep(0.02)


def until_up(interface):
    return f"until ip link show {interface} | grep -q 'state UP'; do sleep 0.05; done"


def syns(count, first_port=1024):
    """One-packet flows, which no end of a bin can cut."""
    return [ip_packet(first_port + n, 0) for n in range(count)]


@contextlib.contextmanager
def download(server, client, upload=False):
    """A real TCP connection between two namespaces. Yields a function that moves so many bytes across it."""
    with server.open_socket() as listener, client.open_socket() as near:
        listener.bind((SERVER, 0))
        listener.listen()
        near.connect(listener.getsockname())
        with listener.accept()[0] as far:
            sender, receiver = (near, far) if upload else (far, near)

            def move(count):
                for part in [30000] * (count // 30000) + [count % 30000]:
                    sender.sendall(bytes(part))
                    while part:
                        part -= len(receiver.recv(part))

            yield move
            near.shutdown(socket.SHUT_WR)
            assert far.recv(1) == b""
        assert near.recv(1) == b""


class Probe:
    """`flowcensus run`, in the background."""

    def __init__(self, command, out, log):
        self.out, self._log = out, log
        with log.open("w") as file:
            self.process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)

    def log(self):
        return self._log.read_text()

    def wait_for(self, condition, what):
        def met():
            assert self.process.poll() is None, self.log()
            return condition()

        wait_until(met, what)

    def wait_for_log(self, text, times=1):
        self.wait_for(lambda: self.log().count(text) >= times, f'"{text}" in the log')

    def wait_for_bins(self, count):
        self.wait_for(lambda: len(bins(self.out)) >= count, f"{count} bins")

    @contextlib.contextmanager
    def frozen(self):
        self.process.send_signal(signal.SIGSTOP)
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)
        yield
        self.process.send_signal(signal.SIGCONT)

    def stop(self, status=0):
        self.process.send_signal(signal.SIGTERM)
        assert self.process.wait(60) == status, self.log()


class Namespace:
    """Network and mount namespaces that last until close(). Nothing in them can reach the machine's own network."""

    def __init__(self, folder, inside=None):
        self._folder, self._probes, self._closing = folder, [], contextlib.ExitStack()
        root = os.geteuid() == 0
        unshare = ["unshare", "--net", "--mount", *([] if root or inside else ["--map-root-user"])]
        unshare = inside.command(*unshare) if inside else unshare
        self._holder = subprocess.Popen(
            [*unshare, "sh", "-c", "echo; exec cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
        )
        if not self._holder.stdout.readline():
            self._holder.communicate()
            pytest.skip("making a network namespace needs root here")
        self._enter = ["nsenter", f"--target={self._holder.pid}", "--net", "--mount"]
        self._enter += [] if root else ["--user", "--preserve-credentials"]
        # Otherwise each link would announce itself, and the counts would not be the test's alone.
        self.shell("f=/proc/sys/net/ipv6/conf/default/disable_ipv6; [ ! -e $f ] || echo 1 >$f")

    def close(self):
        for probe in self._probes:
            probe.process.kill()
            probe.process.wait()
        self._closing.close()
        self._holder.communicate()

    def shell(self, script):
        subprocess.run([*self._enter, "sh", "-ec", "PATH=$PATH:/usr/sbin:/sbin\n" + script], check=True)

    def command(self, *words):
        """The words that run a program in the namespace."""
        return [*self._enter, *map(str, words)]

    def doctor(self, *words):
        return subprocess.run(self.command(PROGRAM, "doctor", *words), capture_output=True, text=True, check=True).stdout

    def neighbour(self):
        """A second namespace, at the far end of a cable from tap0. Its end, wire0, is CLIENT."""
        other = Namespace(self._folder, inside=self)
        self._closing.callback(other.close)
        self.shell(
            f"""ip link add tap0 address {SERVER_MAC} type veth peer wire0 address {CLIENT_MAC} netns {other._holder.pid}
            ip address add {SERVER}/24 dev tap0; ip link set tap0 up"""
        )
        other.shell(f"ip address add {CLIENT}/24 dev wire0; ip link set wire0 up; {until_up('wire0')}")
        self.shell(until_up("tap0"))
        return other

    def open_socket(self, kind=socket.SOCK_STREAM):
        made = socket.socket(fileno=os.dup(self.descriptor(f"made = socket.socket(type={int(kind)})")))
        made.settimeout(60)
        return self._closing.enter_context(made)

    def path(self, inside):
        """Where the test sees a path of the namespace's mounts."""
        return Path(f"/proc/{self._holder.pid}/root{inside}")

    def descriptor(self, code):
        """Runs Python `code` in the namespace, and returns the descriptor of what it names `made`."""
        ours, theirs = socket.socketpair()
        with ours, theirs:
            script = f"import socket\n{code}\nsocket.send_fds(socket.socket(fileno=0), [b'.'], [made.fileno()])"
            subprocess.run([*self._enter, sys.executable, "-IS", "-c", script], stdin=theirs, check=True)
            received = socket.recv_fds(ours, 1, 1)[1][0]
        self._closing.callback(os.close, received)
        return received

    def sender(self, interface):
        bind = f"made.bind(('{interface}', 0))"
        made = self.descriptor(f"made = socket.socket(socket.AF_PACKET, socket.SOCK_RAW); {bind}")

        def send(packets, vlan=None):
            for packet in packets:
                os.write(made, frame(packet, vlan))

        return send

    def veth(self, number=0):
        """Makes a cable from wireN to tapN, and returns the function that sends IP packets into it."""
        wire, tap = f"wire{number}", f"tap{number}"
        self.shell(
            f"""ip link add {wire} address {CLIENT_MAC} mtu 9000 type veth peer {tap} address {SERVER_MAC} mtu 9000
            ip address add {CLIENT} dev {wire}; ip address add {SERVER} dev {tap}
            ip link set {tap} up; ip link set {wire} up
            {until_up(wire)}"""
        )
        return self.sender(wire)

    def probe(self, *words, settings=None, out=None, links=1, environment=()):
        """Starts a probe, and returns once it is capturing."""
        out = out or self._folder / "bins"
        options = set_options({"table.size": 50000, **(settings or {})})
        command = [*self._enter, "env", *environment, PROGRAM, "run", *words, "--out", out, *options, "--", "--no-pci"]
        probe = Probe(command, out, self._folder / f"probe{len(self._probes)}.log")
        self._probes.append(probe)
        probe.wait_for_log(": link ", links)
        return probe
