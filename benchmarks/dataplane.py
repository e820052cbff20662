"""Bytes on the wire, throughput and delay, for three connections on COST239. Needs root.

Each figure is a median of several, and each ratio is of two figures from this one run.
"""

import re
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack
from statistics import median

from hitless.lab import Lab, gauges
from hitless.lab.tally import percentiles

from . import engine
from .common import iperf, seconds_until, show, three_connections

REPEATS = 5
SIZE = 1200
PLANNED = 4e6 / 8 / SIZE  # packets a second
ENDS = "London", "Prague"
WORKING = "London", "Copenhagen"


def repeated(measure, *arguments, **options):
    return median(measure(*arguments, **options) for _ in range(REPEATS))


def tcp(lab, **options):
    return iperf(lab, *ENDS, "--time=2", **options)["sum_received"]["bits_per_second"] / 1e6


def timeouts(lab):
    names, counts = (
        x.split() for x in (lab.proc(ENDS[0]) / "net/netstat").read_text().splitlines()[:2]
    )
    return int(counts[names.index("TCPTimeouts")])


def round_trip(lab):
    output = lab.run(ENDS[0], ["ping", "-c", "100", "-i", "0.01", lab.address(ENDS[1])]).stdout
    return median(map(float, re.findall(r"time=([\d.]+)", output)))


def bytes_for_each(lab, **traffic):
    """Bytes on all links for each byte that one lane sent."""
    before = sum(gauges.link_counts(lab).values())
    with lab.probes(sizes=[SIZE], **traffic) as probes:
        time.sleep(2)
    assert probes.intact
    payload = SIZE * sum(tally.sent for tally in probes.tallies) / len(probes.tallies)
    return (sum(gauges.link_counts(lab).values()) - before) / payload


def idle_frames(lab):
    """On the plan's links, LLDP included, for each channel that crosses one."""
    crossings = [link for group in lab.plan.groups for c in group.channels for link in c.links]
    before = gauges.link_counts(lab, frames=True)
    time.sleep(3)
    after = gauges.link_counts(lab, frames=True)
    return sum(after[link] - before[link] for link in set(crossings)) / len(crossings) / 3


def delays(lab, pps):
    with lab.probes(sizes=[SIZE], pps=pps, pattern="poisson") as probes:
        time.sleep(2)
    assert probes.intact
    return percentiles([x for tally in probes.tallies if tally.sink in ENDS for x in tally.delays])


def lossless_rate(lab, size):
    """The highest rate, to within a tenth, at which two seconds of UDP lose nothing."""
    low, high = 2000.0, 256_000.0
    while high > 1.1 * low:
        rate, length = (low * high) ** 0.5, size - 28
        options = (
            "--udp",
            f"--length={length}",
            f"--bitrate={rate * 8 * length:.0f}",
            "--window=400K",
        )
        counts = iperf(lab, *ENDS, "--time=2", *options).get("sum", {})
        kept_up = counts.get("packets", 0) > 1.95 * rate and not counts["lost_packets"]
        low, high = (rate, high) if kept_up else (low, rate)
    return low


def through_kcptun(lab):
    """The same TCP flow in a tunnel with 10 + 3 Reed–Solomon FEC, and no cipher."""
    common = [
        "--crypt=none",
        "--nocomp",
        "--mode=fast3",
        "--ds=10",
        "--ps=3",
        "--sndwnd=1024",
        "--rcvwnd=1024",
    ]
    ends = {
        ENDS[1]: ["kcptun-server", "--listen=:4000", "--target=127.0.0.1:5201"],
        ENDS[0]: [
            "kcptun-client",
            "--localaddr=127.0.0.1:4001",
            f"--remoteaddr={lab.address(ENDS[1])}:4000",
        ],
    }
    with ExitStack() as running:
        for site, command in ends.items():
            process = running.enter_context(
                lab.popen(site, command + common, stderr=subprocess.DEVNULL)
            )
            running.callback(process.kill)
        seconds_until(lambda: lab.run(ENDS[0], ["ss", "-Hltn", "sport = 4001"]).stdout)
        return repeated(tcp, lab, address="127.0.0.1", port=4001)


def measure(scheme, plain, quick):
    with Lab.start(three_connections(scheme, rate="4Mbit")) as lab:
        cost, tree = lab.plan.cost, scheme != "1+1"
        print(f"\n{scheme}, cost {cost:g}")
        healthy = repeated(tcp, lab)
        ratio = f"{healthy / plain['tcp']:.2f}× ({healthy:.0f} Mbit/s)"
        show("TCP, against plain forwarding", ratio, "≥ 0.2×" if tree else "≥ 0.6×")
        added = repeated(round_trip, lab) - plain["round trip"]
        show("Round trip added on a healthy path", f"{added:.2f} ms", "≤ 0.3 ms")
        for name, target, traffic in (
            ("at the planned rate", "≤ 1.2×", {"pps": PLANNED}),
            ("Poisson at 90 %", "≤ 1.35×", {"pps": 0.9 * PLANNED, "pattern": "poisson"}),
        ):
            each = repeated(bytes_for_each, lab, **traffic)
            show(
                f"Bytes on all links against the plan, {name}",
                f"{each / cost:.2f}× ({each:.1f})",
                target,
            )
        show("Frames of an idle channel", f"{idle_frames(lab):.1f} /s", "≤ 20 /s")
        usual, before = delays(lab, PLANNED)["p50"], timeouts(lab)
        lab.cut(*WORKING, silent=True)
        for times in (1, 4):
            late = median(delays(lab, times * PLANNED)["p99"] for _ in range(3)) - usual
            show(
                f"Delay added to a recovered packet, p99, at {times}× the rate",
                f"{late:.1f} ms",
                "≤ 20 ms",
            )
        ratio = f"{repeated(tcp, lab) / healthy:.2f}×, {timeouts(lab) - before} timeouts"
        show("TCP during a failure, against before it", ratio, "≥ 0.8×, 0")
        lab.heal(*WORKING)
        for size in () if quick else (64, 1400):
            show(f"Highest lossless rate at {size:,} bytes", f"{lossless_rate(lab, size):,.0f} /s")
    return healthy


def main():
    quick = "--quick" in sys.argv[1:]
    with Lab.start(three_connections("none")) as lab:
        plain = {"tcp": repeated(tcp, lab), "round trip": repeated(round_trip, lab)}
        show("Plain forwarding", f"{plain['tcp']:.0f} Mbit/s, {plain['round trip']:.2f} ms")
        if not quick and shutil.which("kcptun-client"):
            show("kcptun with FEC, against that", f"{through_kcptun(lab) / plain['tcp']:.2f}×")
        elif not quick:
            show("kcptun with FEC", "not installed", "sudo apt-get install kcptun")
    copies = measure("1+1", plain, quick)
    measure("1+n-tree", plain, quick)
    if not quick:
        print()
        for scheme in ("1+1", "1+n-tree"):
            with Lab.start(three_connections(scheme, delay=0)) as lab:
                label = f"TCP under {scheme}, in frames of at most {lab.layout.wiring.mtu:,} bytes"
                show(label, f"{repeated(tcp, lab) / plain['tcp']:.2f}×")
        with Lab.start(three_connections("1+1"), codec="scapy") as lab:
            show(
                "TCP under 1+1, default codec against Scapy",
                f"{copies / repeated(tcp, lab):.0f}×",
                "≥ 6×",
            )
        engine.main()


if __name__ == "__main__":
    main()
