"""What a scheme is asked to plan."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..topologies.documents import Document, ModelT
from ..topologies.network import Network
from .capacity import Direction
from .plan import Lane
from .promise import Survive
from .search import Search

Kind = Literal["duplex", "unicast", "multicast", "many-to-one"]
Method = Literal["fast", "published", "exact"]


@dataclass(frozen=True)
class Demand:
    """One entry of a scenario's `demands`, as lanes whose names are unique in the scenario.

    A duplex demand lists its lanes in pairs: there, then back.
    """

    name: str
    kind: Kind
    lanes: tuple[Lane, ...]

    def connections(self) -> Iterator[tuple[Lane, Lane]]:
        return zip(self.lanes[::2], self.lanes[1::2], strict=True)


@dataclass(frozen=True)
class Problem:
    """`options` are the scheme's own. `taken` is the load of groups planned elsewhere."""

    network: Network
    demands: tuple[Demand, ...]
    survive: Survive = field(default_factory=lambda: Survive(links=1))
    method: Method = "fast"
    partial: bool = False
    seed: int = 0
    options: Mapping[str, object] = field(default_factory=dict)
    taken: Mapping[Direction, float] = field(default_factory=dict)
    search: Search = field(default_factory=Search)

    def lanes(self) -> Iterator[Lane]:
        return (lane for demand in self.demands for lane in demand.lanes)

    def read_options(self, model: type[ModelT]) -> ModelT:
        """The options that a scheme knows. The others were written for another scheme."""
        known = {key: value for key, value in self.options.items() if key in model.model_fields}
        return Document(known, "options", {}).validate(model)
