"""Reads a scenario file, and checks all that it names before anything is planned or started."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

from pydantic import BeforeValidator, Field, JsonValue

from ...topologies.documents import Document, read_document
from ...topologies.errors import InputError
from ...topologies.load import load_network
from ...topologies.network import Metric, Network
from ...topologies.units import Rate, Seconds
from ..problem import Demand, Method, Problem
from ..promise import Survive
from ..schemes import DEFAULT, find_scheme
from ..search import Search
from .demands import MOST_DEMANDS, DemandSpec, all_pairs, resolve
from .links import LinkSettings, OneLink, with_settings
from .script import Event, Traffic

VERSION = 1
ALL_PAIRS = "all-pairs"


def _none_for_all_pairs(value: object) -> object:
    if value == ALL_PAIRS:
        return None
    if not isinstance(value, list | tuple):
        raise ValueError(f"should be a list of demands, or the word {ALL_PAIRS}")
    return value


class ScenarioFile(LinkSettings):
    version: int = VERSION
    network: str = Field(min_length=1)
    cost: Metric = "hops"
    scheme: str = DEFAULT
    method: Method = "fast"
    options: dict[str, JsonValue] = Field(default_factory=dict)
    partial: bool = False
    seed: int = 0
    survive: Survive = Survive(links=1)
    rate: Rate | None = None
    max_delay: Seconds | None = None
    per_link: tuple[OneLink, ...] = ()
    demands: Annotated[
        Annotated[tuple[DemandSpec, ...], Field(max_length=MOST_DEMANDS)] | None,
        BeforeValidator(_none_for_all_pairs),
    ]
    duration: Seconds = Field(default=5, gt=0, le=86_400)
    traffic: Traffic = Traffic()
    events: tuple[Event, ...] = ()


@dataclass(frozen=True)
class Scenario:
    """A scenario file with its network loaded. `settings` holds the file's keys as written."""

    settings: ScenarioFile
    network: Network
    specs: tuple[DemandSpec, ...]

    @property
    def scheme(self) -> str:
        return self.settings.scheme

    @property
    def demands(self) -> tuple[Demand, ...]:
        return resolve(self.specs, self.settings.rate, self.settings.max_delay)

    def problem(self, method: Method | None = None, search: Search | None = None) -> Problem:
        return Problem(
            network=self.network,
            demands=self.demands,
            survive=self.settings.survive,
            method=method or self.settings.method,
            partial=self.settings.partial,
            seed=self.settings.seed,
            options=self.settings.options,
            search=search or Search(),
        )


def load_scenario(path: str | Path, network: Network | None = None) -> Scenario:
    """A `network` that is given stands in for the one that the file names."""
    return _resolve(read_document(Path(path)), Path(path).parent, network)


def parse_scenario(data: object, folder: str | Path = ".") -> Scenario:
    """A scenario from the keys that its file would hold. File names are relative to `folder`."""
    return _resolve(Document(data, "the scenario", {}), Path(folder))


def _resolve(document: Document, folder: Path, network: Network | None = None) -> Scenario:
    @contextmanager
    def at(*location: str | int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise error.at(document.place(*location)) from None

    document.check_version("scenario", VERSION)
    settings = document.validate(ScenarioFile)
    with at("network"):
        network = network or load_network(settings.network, folder)
    with at("cost"):
        network = network.priced_by(settings.cost)
    with at("scheme"):
        scheme = find_scheme(settings.scheme)
    document.validate(scheme.options, "options")
    own = {}
    for number, entry in enumerate(settings.per_link):
        with at("per_link", number):
            own[network.find_link(entry.link).id] = entry
    with at("delay"):
        network = with_settings(network, settings, own)
    with at("survive", "risks"):
        settings.survive.risk_links(network)
    with at("demands"):
        specs = all_pairs(network) if settings.demands is None else settings.demands
    for number, spec in enumerate(specs):
        with at("demands", number):
            for site in spec.sites:
                network.site(site)
    for number, event in enumerate(settings.events):
        with at("events", number):
            event.check(network, settings.duration)
    demanded = {flow for spec in specs for flow in spec.flows()}
    for number, (source, sink) in enumerate(settings.traffic.controls):
        with at("traffic", "controls", number):
            if network.site(source) == network.site(sink) or (source, (sink,)) in demanded:
                raise InputError("a control joins two sites that have no demand between them.")
    return Scenario(settings, network, specs)
