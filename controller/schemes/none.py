"""No protection: the switches forward each lane along a shortest path. The control."""

from ._plain import forwarded
from ._scheme import Scheme

SCHEME = Scheme("none", lambda problem: forwarded(problem, "none"), may_expose=True, baseline=True)
