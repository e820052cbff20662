"""The experiment in a scenario: the traffic to send, and what happens to the network when."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...topologies.documents import Model
from ...topologies.errors import InputError
from ...topologies.network import Name, Network
from ...topologies.units import Seconds
from ..promise import LinkReference

How = Literal["down", "silent"]

SMALLEST_PROBE = 64
LARGEST_PROBE = 1500


class Event(Model):
    """A cut that is `down` takes the carrier away; a `silent` one only drops the frames.

    A cut that is `one_way` is silent, and drops what leaves the first of the two sites named.
    """

    at: Seconds
    cut: LinkReference | None = None
    heal: LinkReference | None = None
    how: How | None = None
    one_way: bool = False

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if (self.cut is None) == (self.heal is None):
            raise ValueError("an event has either `cut` or `heal`")
        if self.one_way and self.how == "down":
            raise ValueError("a carrier is lost in both directions; a one-way cut is silent")
        return self

    @property
    def link(self) -> tuple[str, ...]:
        return self.cut or self.heal or ()

    def check(self, network: Network, duration: float) -> None:
        network.find_link(self.link)
        if self.at > duration:
            raise InputError(
                f"this event at {self.at:g}s falls after the end, at {duration:g}s.",
                "move it, or raise `duration`.",
            )


class Traffic(Model):
    """Numbered probes on every flow. `sizes` are those of whole IP packets, used in turn.

    Each pair in `controls` has no demand, and sends the same probes unprotected.
    """

    pps: float = Field(default=100, gt=0, le=100_000)
    sizes: tuple[Annotated[int, Field(ge=SMALLEST_PROBE, le=LARGEST_PROBE)], ...] = Field(
        default=(64, 1500, 200, 1200, 576), min_length=1
    )
    controls: tuple[tuple[Name, Name], ...] = ()
