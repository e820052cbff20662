"""Probe traffic for tests in a real lab."""

from hitless.controller.scenario.script import Traffic
from hitless.lab.probes import Probes
from hitless.lab.tally import Stream, streams_of


def probing(lab, controls=(), pps=100):
    """Probes on every flow of the lab's plan, and unprotected ones between each control pair."""
    streams = streams_of(lab.plan) + [Stream(a, (b,), control=True) for a, b in controls]
    return Probes(lab, streams, Traffic(pps=pps))


def assert_intact(probes):
    """Every demand's probes arrived, and every control lost some."""
    for tally in probes.tallies:
        assert tally.sent > 0
        assert tally.lost > 0 if tally.stream.control else tally.intact, tally


def recovered(lab):
    return sum(f["recovered"] for agent in lab.counters().values() for f in agent["flows"].values())
