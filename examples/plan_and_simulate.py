"""Plans one scenario under two schemes, verifies each plan, and runs it in virtual time."""

from pathlib import Path

from hitless.controller import load_scenario, make_plan, verify
from hitless.lab import run_scenario

scenario = load_scenario(Path(__file__).with_name("three-connections.yaml"))
for scheme in ("1+n-tree", "none"):
    plan = make_plan(scenario, scheme)
    result = run_scenario(scenario, plan, simulate=True)
    print(f"{scheme}: cost {plan.cost:g}, verified {verify(plan).ok}, lost {result.lost}")
