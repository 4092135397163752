"""The Debian package, unpacked outside the checkout."""
import json
import os
import re
import shlex
import subprocess

import pytest

from help_text import commands, flags_of
from program import PROGRAM, SOURCE

pytestmark = pytest.mark.services
ISOLATED = ["unshare", "--net", "--pid", "--mount-proc", "--kill-child"]


def output_of(*words, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    """The package's files, with its control files in DEBIAN."""
    folder = tmp_path_factory.mktemp("package")
    package = output_of(SOURCE / "scripts/package", "--build", PROGRAM.parents[1], "--out", folder).strip()
    output_of("dpkg-deb", "--raw-extract", package, folder / "root")
    return folder / "root"


def unit_of(root):
    return (root / "usr/lib/systemd/system/flowcensus.service").read_text()


def completions(root, line):
    words = line.split(" ")
    script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _flowcensus; echo "${COMPREPLY[*]}"'
    return set(output_of("bash", "-c", script, root / "usr/share/bash-completion/completions/flowcensus", *words).split())


@pytest.mark.parametrize("reader", ["direct", "pmd"])
def test_it_does_the_main_job(root, tmp_path, reader):
    def installed(*words):
        return output_of(root / "usr/bin/flowcensus", *words, cwd=tmp_path, env={})

    installed("synth", "--out", "made.pcap", "--flows", 500, "--distribution", "fixed:3")
    installed("run", "-c", root / "etc/flowcensus/flowcensus.yaml", "--pcap", "made.pcap", "--out", "bins",
              "--set", f"input.reader={reader}")
    result = json.loads(installed("estimate", "bins", "--json", "--html", "report.html"))
    assert (result["flows"], result["mean_size"]) == (500, 3)
    assert "Chart" in (tmp_path / "report.html").read_text()


def test_it_depends_on_what_the_program_links_and_loads(root):
    depends = re.search(r"^Depends: (.*)", (root / "DEBIAN/control").read_text(), re.MULTILINE)[1]
    for wanted in ("libc6 ", "libyaml-cpp", "librte-eal", "librte-net-pcap", "librte-net-af-packet",
                   "librte-mempool-ring", "librte-bus-pci", "librte-bus-vdev"):
        assert wanted in depends
    output_of("dpkg-checkbuilddeps", "-I", "-d", depends, "/dev/null")
    assert str(SOURCE).encode() not in (root / "usr/bin/flowcensus").read_bytes()


def test_it_holds_the_configuration_the_examples_and_the_manual(root):
    assert (root / "DEBIAN/conffiles").read_text() == "/etc/flowcensus/flowcensus.yaml\n"
    for name in ("flowcensus/tap-10g.yaml", "flowcensus/prometheus/alerts.yml", "flowcensus/grafana/dashboard.json",
                 "doc/flowcensus/README.md", "doc/flowcensus/docs/configuration.md"):
        assert (root / "usr/share" / name).is_file()
    assert "\nLicense: BSD-3-Clause\n Redistribution " in (root / "usr/share/doc/flowcensus/copyright").read_text()
    assert "schema.sql" in output_of(root / "usr/share/flowcensus/clickhouse/load-clickhouse", "--help")
    output_of("md5sum", "--check", "DEBIAN/md5sums", cwd=root)


def test_the_unit_verifies_and_is_hardened(root, tmp_path):
    assert "\nExecStart=/usr/bin/flowcensus run " in unit_of(root)
    unit = tmp_path / "flowcensus.service"
    unit.write_text(unit_of(root).replace("/usr/bin/flowcensus", f"{root}/usr/bin/flowcensus"))
    output_of("systemd-analyze", "verify", "--recursive-errors=no", unit)
    output_of("systemd-analyze", "security", "--offline=true", "--threshold=35", unit)


def test_the_units_capabilities_are_enough_to_capture(root, tmp_path):
    if os.geteuid() != 0 or subprocess.run([*ISOLATED, "true"]).returncode != 0:
        pytest.skip("a network namespace needs root")
    fields = dict(re.findall(r"^(\w+)=(.*)", unit_of(root), re.MULTILINE))
    kept = ",".join("+" + name.lower().removeprefix("cap_") for name in fields["CapabilityBoundingSet"].split())
    start = fields["ExecStart"].replace("/usr/", "/mnt/usr/").replace("/etc/", "/mnt/etc/")
    script = f"""
        mount --bind {shlex.quote(str(root))} /mnt
        mount -t tmpfs tmpfs /var/lib
        install -d -o nobody /var/lib/flowcensus
        ip link set lo up
        setpriv --no-new-privs --bounding-set=-all,{kept} {start} --set runtime.user=nobody --interface lo \\
            --set 'bins={{seconds: 1, follow: 0}}' >&2 &
        until ls /var/lib/flowcensus/*.bin.json >/dev/null 2>&1; do kill -0 $!; sleep 0.05; done
        grep -h CapPrm /proc/$!/task/*/status | sort -u
        (: </dev/tcp/127.0.0.1/9) 2>/dev/null || true
        kill $! && wait $!
        zstd -dc /var/lib/flowcensus/*.zst | cut -d, -f2,4 | grep -v dst
    """
    assert output_of(*ISOLATED, "bash", "-ec", script).split() == ["CapPrm:", "0" * 16, "127.0.0.1,9"]


def test_the_man_page_has_every_flag_and_no_other(root):
    source = output_of("gzip", "-dc", root / "usr/share/man/man1/flowcensus.1.gz")
    checked = subprocess.run(["groff", "-man", "-Tutf8", "-ww", "-z"], input=source, text=True, capture_output=True)
    assert (checked.returncode, checked.stderr) == (0, "")
    sections = dict(re.findall(r"^\.SS (\w+)\n(.*?)(?=^\.S[SH] )", source.replace(r"\-", "-"), re.MULTILINE | re.DOTALL))
    assert list(sections) == commands()
    for command, section in sections.items():
        described = re.findall(r"^\.TP\n.*\\fB(--[\w-]+)\\fR(?: \\fI[^a-z\n]*\S*\\fR)?\n[^.\n]", section, re.MULTILINE)
        assert set(described) == flags_of(command)


def test_completion_has_every_flag_and_no_other(root):
    assert completions(root, "flowcensus ") == {*commands(), "--help", "--version"}
    for command in commands():
        assert completions(root, f"flowcensus {command} --") == flags_of(command)
    assert completions(root, "flowcensus run --set table.budget.sram") == {"table.budget.sram_size=",
                                                                          "table.budget.sram_access="}
    assert completions(root, "flowcensus estimate --estimator ") == {"mle", "unbiased", "nonneg"}
    assert completions(root, "flowcensus estimate --unit ") == {"packets", "bytes", "seconds"}
    assert completions(root, "flowcensus estimate --protocol ") == {"tcp", "udp", "all"}
    assert completions(root, "flowcensus estimate --export h") == {"hpcc", "homa"}
    assert completions(root, "flowcensus estimate --by s") == {"service", "src"}
    assert completions(root, "flowcensus run --pcap ") == completions(root, "flowcensus compare --pcap ") == set()
