"""How long the command and a COST239 lab take to start, and how large an agent is. Needs root."""

import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import median

from hitless.lab import Lab

HITLESS = Path(sys.executable).with_name("hitless")
SCENARIO = Path(__file__).parents[1] / "examples/three-connections.yaml"


def timed(*arguments: str | Path) -> float:
    began = time.perf_counter()
    subprocess.run([HITLESS, *arguments], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - began


def main() -> None:
    name = f"startup-{os.getpid()}"
    starts, sizes = [], []
    for _ in range(3):
        starts.append(timed("lab", "up", SCENARIO, "--name", name))
        with Lab.attach(name) as lab, lab.probes(pps=1000):
            time.sleep(3)
            sizes += [lab.memory(site) for site in lab.network.names]
    print(f"hitless --help      {median(timed('--help') for _ in range(9)):.2f} s   (target 0.3 s)")
    print(f"hitless lab up      {median(starts):.1f} s    (target 10 s)")
    print(f"the largest agent   {max(sizes) / 1e6:.0f} MB    (target 80 MB)")


if __name__ == "__main__":
    main()
