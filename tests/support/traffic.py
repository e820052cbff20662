"""Probe traffic for tests in a real lab."""


def probing(lab, controls=(), pps=100):
    """Probes on every flow of the lab's plan, and unprotected ones between each control pair."""
    return lab.probes(pps=pps, controls=list(controls))


def assert_intact(probes):
    """Every demand's probes arrived, and every control lost some."""
    for tally in probes.tallies:
        assert tally.sent > 0
        assert tally.lost > 0 if tally.stream.control else tally.intact, tally


def recovered(lab):
    return sum(f["recovered"] for agent in lab.counters().values() for f in agent["flows"].values())
