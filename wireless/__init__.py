"""Multicast in a wireless mesh: rate, energy and delay, coded against routed."""

from .answer import Answer, CurvePoint
from .mesh import Mesh
from .places import read_positions
from .study import Study, UnreachableError

__all__ = ["Answer", "CurvePoint", "Mesh", "Study", "UnreachableError", "read_positions"]
