"""The network model, its file readers and the built-in networks."""

from .errors import HitlessError, InputError
from .load import load_network
from .network import Link, Network, Site

__all__ = ["HitlessError", "InputError", "Link", "Network", "Site", "load_network"]
