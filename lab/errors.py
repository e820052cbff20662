"""The error of a lab that cannot be started, found or driven."""

from ..topologies.errors import HitlessError


class LabError(HitlessError):
    pass
