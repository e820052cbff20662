"""What several benchmarks share."""

import json
import random
import subprocess
import sys
import time
from pathlib import Path

from hitless.controller import parse_scenario
from hitless.lab.experiments.demo import CONNECTIONS

HITLESS = Path(sys.executable).with_name("hitless")
EXAMPLES = Path(__file__).parents[1] / "examples"
THREE = [{"between": pair} for pair in CONNECTIONS]


def three_connections(scheme, **keys):
    return parse_scenario({"network": "cost239", "demands": THREE, "scheme": scheme, **keys})


def random_pairs(network, count, seed=0):
    chance = random.Random(seed)
    return [{"between": chance.sample(network.names, 2)} for _ in range(count)]


def show(measure, value, target=""):
    print(f"{measure:<62}{value:>22}   {target}".rstrip(), flush=True)


def seconds_until(condition, patience=30):
    began = time.perf_counter()
    while not condition():
        if time.perf_counter() - began > patience:
            raise TimeoutError(condition)
        time.sleep(0.01)
    return time.perf_counter() - began


def iperf(lab, source, sink, *options, address=None, port=5201):
    """What iperf3 says at its end."""
    with lab.popen(sink, ["iperf3", "--server", "--one-off"], stdout=subprocess.DEVNULL) as server:
        seconds_until(lambda: lab.run(sink, ["ss", "-Hltn", "sport = 5201"]).stdout)
        client = ["iperf3", "--json", "-c", address or lab.address(sink), "-p", str(port), *options]
        report = json.loads(lab.run(source, client).stdout)
        server.kill()
    return report["end"]
