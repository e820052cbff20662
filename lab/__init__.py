"""A real Mininet network under the controller: start it, break it, and count what arrives."""

from .errors import LabError
from .lab import Lab

__all__ = ["Lab", "LabError"]
