"""Reactive rerouting: when a switch reports a link down, the controller routes round it."""

from ._plain import forwarded
from ._scheme import Scheme

SCHEME = Scheme(
    "reroute",
    lambda problem: forwarded(problem, "reroute", "controller"),
    may_expose=True,
    baseline=True,
)
