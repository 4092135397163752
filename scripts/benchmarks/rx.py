"""Rows for the RX stage."""
from .stages import rates
from .workbench import Workbench

# What each kind of traffic is, and its target over the bare loop on net_null.
TRAFFIC = {
    "tcp": ("all TCP over IPv4", 1.05),
    "ipv6": ("all TCP over IPv6", 0.3),
    "syn": ("all SYNs", 0.3),
    "udp": ("all UDP", 1.1),
    "mix": ("mixed: 30% UDP, 30% IPv6", 1.0),
    "vlan": ("mixed, behind a VLAN tag", 0.9),
    "qinq": ("mixed, behind two tags", 0.8),
    "mpls": ("mixed, behind two MPLS labels", 0.8),
    "vxlan": ("mixed, in VXLAN", 0.6),
    "gtp": ("mixed, in GTP-U", 0.6),
    "erspan": ("mixed, in ERSPAN", 0.6),
}
SETTINGS = {
    "defaults": "default settings",
    "hold": "with held flows",
    "p_p": "p_p = 0.1",
    "remove_duplicates": "remove_duplicates",
    "avx2": "AVX2",
    "plain": "plain path",
}


def rx_stage(bench: Workbench) -> None:
    bench.heading("RX stage on one core, its ring read by another; p_f = 0.01, hold 0 and 4,096 mbufs unless stated")
    only = "net_null|.*/port|4096/.*/(base|udp)/|4096/mix/|4096/vlan/vlan_in_key|4096/tcp/(avx2|plain)"
    speed = rates(bench, "rx", 3 * bench.repeats, only=f"({only}|32768/mix/(base|udp|hold|defaults))")

    def show(label: str, name: str, mbufs: int = 4096) -> None:
        rate, port = speed[f"{mbufs}/{name}"], speed[f"{mbufs}/port"]
        bench.figure(label, f"{rate / 1e6:7.1f} Mpps, {rate / port:.2f} of the port's receive loop")

    bench.figure("bare loop on net_null", f"{speed['net_null'] / 1e6:7.1f} Mpps")
    bench.figure("the port's receive loop", f"{speed['4096/port'] / 1e6:7.1f} Mpps")
    for kind, (label, target) in TRAFFIC.items():
        show(label, f"{kind}/base")
        show("  with UDP flows", f"{kind}/udp")
        slower = min(speed[f"4096/{kind}/base"], speed[f"4096/{kind}/udp"])
        bench.verdict("  the slower, over net_null", slower / speed["net_null"], target)

    for variant, label in SETTINGS.items():
        show(f"mixed, {label}", f"mix/{variant}")
    show("all TCP over IPv4, AVX2", "tcp/avx2")
    show("all TCP over IPv4, plain path", "tcp/plain")
    mix = speed["4096/mix/base"]
    bench.verdict("cost of held flows", 1e9 / speed["4096/mix/hold"] - 1e9 / mix, 3, at_most=True, unit="ns")
    bench.verdict("speed kept with remove_duplicates", speed["4096/mix/remove_duplicates"] / mix, 0.5)
    bench.verdict("speed kept with vlan_in_key", speed["4096/vlan/vlan_in_key"] / speed["4096/vlan/base"], 0.5)

    bench.figure("32,768 mbufs: the port's receive loop", f"{speed['32768/port'] / 1e6:7.1f} Mpps")
    for variant, label in ("base", "mixed"), ("udp", "with UDP flows"), ("hold", "with held flows"):
        show(f"  {label}", f"mix/{variant}", 32768)
    show("  default settings", "mix/defaults", 32768)
    slower = min(speed["32768/mix/base"], speed["32768/mix/udp"])
    bench.verdict("  mixed, over the port's receive loop", slower / speed["32768/port"], 0.6)
