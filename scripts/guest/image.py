"""Debian's kernel, and an initramfs with busybox and flowcensus."""
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

MODULES = "uio uio_pci_generic irqbypass vfio vfio_iommu_type1 vfio_virqfd vfio-pci-core vfio-pci".split()
PLUGINS = ("bus_pci", "mempool_ring", "net_e1000", "net_virtio")

SCRIPTS = {
    "init": """
        /bin/busybox --install -s /bin
        mount -t proc proc /proc; mount -t sysfs sys /sys; mount -t devtmpfs dev /dev; mount -t tmpfs tmp /tmp
        depmod; modprobe vfio_iommu_type1
        stty -echo; echo '@@ 0'
        while read -r line; do eval "$line"; echo "@@ $?"; done""",
    # Stand-ins for the tools that flowcensus's advice names.
    "bin/sudo": 'exec "$@"',
    "bin/dpdk-devbind.py": """
        echo "${1#--bind=}" >"/sys/bus/pci/devices/$2/driver_override"
        echo "$2" >/sys/bus/pci/drivers_probe""",
}


@dataclass(frozen=True)
class Image:
    kernel: Path
    initramfs: Path


def output_of(*words: object) -> str:
    return subprocess.run([str(word) for word in words], stdout=subprocess.PIPE, text=True, check=True).stdout


def fetch_kernel(cache: Path, scratch: Path) -> None:
    """Unpacks what is needed of the kernel's package, which is never installed."""
    package = re.findall(r"Depends: (linux-image-\S+)", output_of("apt-cache", "depends", "linux-image-amd64"))[0]
    subprocess.run(["apt-get", "download", "-qq", package], cwd=scratch, check=True)
    unpacked = scratch / "kernel"
    unpacked.mkdir()
    members = ["./boot/vmlinuz-*", *(f"*/{module}.ko" for module in MODULES)]
    with subprocess.Popen(["dpkg-deb", "--fsys-tarfile", *scratch.glob("*.deb")], stdout=subprocess.PIPE) as archive:
        subprocess.run(["tar", "-x", "--wildcards", *members], stdin=archive.stdout, cwd=unpacked, check=True)
    shutil.move(unpacked, cache)


def build_image(program: Path, kernel_cache: Path, scratch: Path) -> Image:
    if not kernel_cache.exists():
        fetch_kernel(kernel_cache, scratch)
    root = scratch / "root"
    for folder in ("bin", "dev", "etc", "proc", "sys", "tmp"):
        (root / folder).mkdir(parents=True)
    shutil.copytree(kernel_cache / "lib", root / "lib")
    shutil.copy("/bin/busybox", root / "bin")
    shutil.copy(program, root / "bin")
    plugins = [path for name in PLUGINS for path in Path("/usr/lib").glob(f"*/dpdk/pmds-*/librte_{name}.so.*")]
    plugins += [path.with_name(path.name.split(".so")[0] + ".so") for path in plugins]
    # EAL loads its plugins only if it can open itself by its full version.
    eal = Path("/usr/lib").glob("*/librte_eal.so.*")
    libraries = map(Path, re.findall(r"(/\S+) \(0x", output_of("ldd", program, *plugins)))
    for path in {*plugins, *eal, *libraries}:
        inside = root / path.relative_to("/")
        inside.parent.mkdir(parents=True, exist_ok=True)
        real = root / path.resolve().relative_to("/")
        real.parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(path, real)
        if inside != real:
            inside.symlink_to(path.resolve())
    for name, script in SCRIPTS.items():
        (root / name).write_text(f"#!/bin/busybox sh\n{script}\n")
        (root / name).chmod(0o755)
    (root / "etc/passwd").write_text("root:x:0:0::/:/bin/sh\nnobody:x:65534:65534::/:/bin/false\n")
    initramfs = scratch / "initramfs"
    with initramfs.open("wb") as file:
        subprocess.run("find . | cpio --quiet -o -H newc -R 0:0", shell=True, cwd=root, stdout=file, check=True)
    return Image(next(kernel_cache.glob("boot/vmlinuz-*")), initramfs)
