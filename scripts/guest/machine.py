"""A qemu guest whose only links are a shell on its serial port, and a socket of ours behind each network card."""
import fcntl
import re
import socket
import struct
import subprocess
import termios
import time
from collections.abc import Iterable, Sequence

from .image import Image

PATIENCE = 300  # Seconds. Without KVM, and on a busy machine, the guest is slow.


class Guest:
    def __init__(self, image: Image, cards: Sequence[str], iommu: bool) -> None:
        self.addresses = [f"0000:00:{3 + n:02x}.0" for n in range(len(cards))]
        pairs = [socket.socketpair() for _ in range(1 + len(cards))]
        self._console, *self._wires = (ours for ours, _ in pairs)
        console, *wires = (theirs.fileno() for _, theirs in pairs)
        command = "qemu-system-x86_64 -machine q35 -cpu Nehalem -smp 2 -m 1024 -nodefaults -display none".split()
        command += ["-no-reboot", "-kernel", str(image.kernel), "-initrd", str(image.initramfs)]
        command += ["-append", "console=ttyS0 loglevel=1 panic=-1" + " intel_iommu=on" * iommu]
        command += ["-chardev", f"socket,id=console,fd={console}", "-serial", "chardev:console"]
        command += ["-device", "intel-iommu,aw-bits=48"] * iommu
        for n, (card, wire) in enumerate(zip(cards, wires)):
            command += ["-netdev", f"socket,id=wire{n},fd={wire}"]
            command += ["-device", f"{card},netdev=wire{n},addr={3 + n},romfile="]
        self._qemu = subprocess.Popen(command, stdin=subprocess.DEVNULL, pass_fds=[console, *wires])
        for ours, theirs in pairs:
            ours.settimeout(PATIENCE)
            theirs.close()

    def __enter__(self) -> "Guest":
        try:
            self._answer()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._qemu.kill()
        self._qemu.wait()
        for link in (self._console, *self._wires):
            link.close()

    def _answer(self) -> tuple[str, int]:
        text = ""
        while not (end := re.search(r"@@ (\d+)\n", text)):
            more = self._console.recv(65536)
            if not more:
                raise RuntimeError(f"the guest stopped:\n{text}")
            text += more.decode(errors="replace").replace("\r", "")
        return text[: end.start()], int(end[1])

    def run(self, command: str, status: int = 0) -> str:
        """Runs one line in the guest's shell, checks its status, and returns what it printed."""
        self._console.sendall(command.encode() + b"\n")
        output, found = self._answer()
        if found != status:
            raise RuntimeError(f"{command}\nended with status {found}:\n{output}")
        return output

    def send(self, card: int, frames: Iterable[bytes]) -> None:
        """Returns once qemu has taken every frame, which it does only as the card has room."""
        wire = self._wires[card]
        for frame in frames:
            wire.sendall(struct.pack("!I", len(frame)) + frame)
        deadline = time.monotonic() + PATIENCE
        while any(fcntl.ioctl(wire, termios.TIOCOUTQ, bytes(4))):
            if time.monotonic() > deadline:
                raise RuntimeError(f"card {card} has stopped receiving")
            time.sleep(0.1)
