"""Writes starting inputs for the decoder and capture targets. usage: python3 seeds.py DIRECTORY"""
import gzip
import struct
import subprocess
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
import packets as p


def decoder_seeds():
    extended = p.ipv6(0, b"\x2c\0\xc2\4\0\1\0\0" + b"\6\0\0\1\0\0\0\1" + p.tcp(), length=0)
    inners = {"4": p.ipv4(6, p.tcp(), options=bytes(4)), "6": extended, "-udp": p.udp(53, bytes(20))}
    for version, inner in inners.items():
        for name, wrap in (p.WRAPPERS | p.ON_OTHER_PORTS).items():
            yield name + version, b"\0\1\6" + p.ethernet(wrap(inner))
        for name, (link, frame) in p.LINKS.items():
            yield name + version, struct.pack("!Hx", link) + frame(inner)


def capture_seeds():
    frames = [p.ethernet(packet) for packet in p.flow(4)]
    sections = p.pcapng([1, 127], [(0, frames[0]), (1, b"radio")], ">", 9) + p.pcapng([1], [(0, frames[1])])
    sections += p.block(3, struct.pack("<I", len(frames[2])) + frames[2])
    yield "micro", p.pcap(frames)
    yield "nano", p.pcap(frames, order=">", nano=True)
    yield "wild", p.pcap([b"x"] * 70, times=[p.START + i if i % 30 else 4e9 for i in range(70)])
    yield "sections", sections
    yield "gzip", gzip.compress(sections[:99], 0) + gzip.compress(sections[99:])
    yield "zstd", subprocess.run(["zstd", "-c", "--no-check"], input=sections, capture_output=True, check=True).stdout
    yield "two-taps", p.pcapng([1], [(0, frame) for frame in frames]) * 2
    yield "erf", p.erf([(2, bytes(2) + frames[0]), (48, b""), (0x81, bytes(8) + b"\xff\3" + p.ppp(p.flow(1)[0]))] * 2)
    yield "snoop", b"snoop\0\0\0" + bytes(8)


for target, seeds in (("decoder", decoder_seeds()), ("capture", capture_seeds())):
    folder = Path(sys.argv[1]) / target
    folder.mkdir(parents=True, exist_ok=True)
    for seed, content in seeds:
        (folder / seed).write_bytes(content)
