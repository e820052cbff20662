"""Fast failover, with BFD every 10 ms on each link, so that a silent cut counts as down too."""

from .fast_failover import failover

SCHEME = failover("fast-failover-bfd", "failover-bfd")
