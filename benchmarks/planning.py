"""The cost of plans, and the time and memory of `hitless plan`, verification included.

An argument names the large network to end with, such as the Topology Zoo's Kdl.gml.
"""

import json
import os
import random
import subprocess
import sys
import tempfile
import time

from hitless.topologies import load_network

from .common import HITLESS, planned, random_pairs, show, timed

TARGETS = {"cost239": (254, 248), "nsfnet": (744, 730), "k14": (238, 234)}
GERMANY = "sndlib/germany50"


def command(network, demands, scheme, *options):
    """The plan, the seconds, and the most resident megabytes."""
    with tempfile.NamedTemporaryFile("w", suffix=".json") as scenario:
        json.dump({"network": network, "demands": demands, "scheme": scheme}, scenario)
        scenario.flush()
        began = time.perf_counter()
        words = [HITLESS, "plan", scenario.name, "--json", *options]
        with subprocess.Popen(words, stdout=subprocess.PIPE) as process:
            plan = json.load(process.stdout)
            usage = os.wait4(process.pid, 0)[2]
    return plan, time.perf_counter() - began, usage.ru_maxrss / 1000


def main():
    for name, targets in TARGETS.items():
        copies = planned(name, "all-pairs", "1+1").cost
        for options, target in zip(((), ("--time-limit", "30")), targets, strict=True):
            plan, seconds, _ = command(name, "all-pairs", "1+n-tree", *options)
            bound = plan["details"]["lower_bound"]
            label = f"{' '.join((name, *options))}: 1+1 {copies:g}, bound {bound:g}"
            show(label, f"{plan['cost']:g} in {seconds:.1f} s", f"≤ {target}")

    germany = load_network(GERMANY)
    for count, target in ((200, "≥ 26 %, 30 s, 500 MB"), (2000, "ten times that")):
        demands = random_pairs(germany, count)
        plan, seconds, megabytes = command(GERMANY, demands, "1+n-tree")
        saving = 100 * (1 - plan["cost"] / planned(germany, demands, "1+1").cost)
        show(
            f"germany50, {count:,} pairs",
            f"{saving:.1f} %, {seconds:.1f} s, {megabytes:.0f} MB",
            target,
        )
    first, *others = random.Random(0).sample(germany.names, 21)
    for label, scheme, demand in (
        ("a multicast to 20 sinks", "multicast", {"from": first, "to": others}),
        ("10 sources to one sink", "many-to-one", {"from": others[:10], "to": first}),
    ):
        show(f"germany50, {label}", f"{command(GERMANY, [demand], scheme)[1]:.1f} s", "≤ 10 s")

    large, seconds = timed(load_network, sys.argv[1] if sys.argv[1:] else "gabriel/500/0")
    show(f"Reading a network of {len(large.sites)} sites", f"{seconds:.2f} s")
    _, seconds = timed(planned, large, random_pairs(large, 100), "auto", partial=True)
    show("Planning 100 demands on it, with --partial", f"{seconds:.1f} s")


if __name__ == "__main__":
    main()
