"""Runs a scenario in a lab: traffic on every flow, the events in their time, and the count."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..controller.plan import Plan
from ..controller.scenario import Scenario
from ..controller.scenario.script import Event
from .lab import Lab
from .probes import Probes
from .tally import Stream, Tally, streams_of

VERSION = 1


@dataclass(frozen=True)
class Result:
    """`recovered` is the agents' own count of packets that no working channel brought."""

    plan: Plan
    tallies: list[Tally]
    events: list[tuple[float, str]]
    rule_changes: int
    recovered: int

    @property
    def kept(self) -> bool:
        """Whether every demand's packets arrived: all of them, once, in order and unaltered."""
        return all(tally.intact for tally in self.tallies if not tally.stream.control)

    def as_json(self) -> dict[str, Any]:
        return {
            "version": VERSION,
            "kept": self.kept,
            "flows": [tally.as_json() for tally in self.tallies],
            "events": [{"at": round(at, 3), "what": what} for at, what in self.events],
            "rule_changes": self.rule_changes,
            "recovered": self.recovered,
            "plan": self.plan.as_json(),
        }


def run(
    scenario: Scenario, plan: Plan, codec: str = "struct", say: Callable[[str], None] | None = None
) -> Result:
    """`say` is told of each step as it happens."""
    settings, say = scenario.settings, say or (lambda line: None)
    streams = streams_of(plan)
    streams += [Stream(source, (sink,), control=True) for source, sink in settings.traffic.controls]
    say("starting Mininet, Open vSwitch, the controller and the agents")
    with Lab.start(plan, codec=codec) as lab:
        before = lab.flow_tables()
        happened = []
        say(f"sending {settings.traffic.pps:g} packets/s on each flow for {settings.duration:g} s")
        with Probes(lab, streams, settings.traffic) as probes:
            began = time.monotonic()
            for event in sorted(settings.events, key=lambda event: event.at):
                time.sleep(max(began + event.at - time.monotonic(), 0))
                what = _apply(lab, event)
                happened.append((time.monotonic() - began, what))
                say(f"{happened[-1][0]:.1f} s: {what}")
            time.sleep(max(began + settings.duration - time.monotonic(), 0))
        after = lab.flow_tables()
        flows = [flow for agent in lab.counters().values() for flow in agent["flows"].values()]
    return Result(
        plan=plan,
        tallies=probes.tallies,
        events=happened,
        rule_changes=sum(len(set(before[site]) ^ set(after[site])) for site in before),
        recovered=sum(flow["recovered"] for flow in flows),
    )


def _apply(lab: Lab, event: Event) -> str:
    link = lab.find_link(*event.link).id
    if event.heal:
        lab.heal(*event.link)
        return f"healed {link}"
    lab.cut(*event.link, silent=event.how == "silent", one_way=event.one_way)
    manner = " one way" if event.one_way else " silently" if event.how == "silent" else ""
    return f"cut {link}{manner}"
