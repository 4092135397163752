"""Joins this network namespace to another by two TUN devices with a delay, since not every kernel has netem.

usage: delay_line.py DEVICE MILLISECONDS OTHER_NAMESPACE
"""
import collections
import contextlib
import fcntl
import os
import select
import struct
import subprocess
import sys
import time

TUNSETIFF = 0x400454CA
IFF_TUN_NO_PI = 0x1001


def open_tun(name: str) -> int:
    tun = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tun, TUNSETIFF, struct.pack("16sH22x", name.encode(), IFF_TUN_NO_PI))
    return tun


def main(device: str, milliseconds: str, namespace: str) -> None:
    far = open_tun(device)
    subprocess.run(["ip", "link", "set", device, "netns", namespace], check=True)
    near = open_tun(device)
    print("ready", flush=True)
    in_flight: collections.deque[tuple[float, int, bytes]] = collections.deque()
    while True:
        wait = max(in_flight[0][0] - time.monotonic(), 0) if in_flight else None
        for tun in select.select([near, far], [], [], wait)[0]:
            due = time.monotonic() + float(milliseconds) / 1000
            in_flight.append((due, far if tun == near else near, os.read(tun, 65536)))
        while in_flight and in_flight[0][0] <= time.monotonic():
            _, tun, packet = in_flight.popleft()
            with contextlib.suppress(OSError):  # The other end is not up yet.
                os.write(tun, packet)


if __name__ == "__main__":
    main(*sys.argv[1:])
