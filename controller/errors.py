"""The error of a request that is well formed but cannot be met."""

from ..topologies.errors import HitlessError


class ProtectionError(HitlessError):
    """The protection asked for cannot be had."""

    status = 1
