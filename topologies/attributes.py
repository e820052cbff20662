"""The many spellings of a node's label and place, and of a link's length, rate and delay."""

import math
import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from .draft import Draft, Edge, Node
from .errors import InputError

LARGEST = 1e15
BLANKS = {"", "-", "–", "—", "?", "n/a", "#n/a", "na", "nan", "none", "null"}

KM = {"km": 1.0, "kilometres": 1.0, "kilometers": 1.0, "m": 1e-3, "mi": 1.609344, "miles": 1.609344}
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6}
BITS_PER_SECOND = {
    prefix + unit: scale
    for prefix, scale in {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}.items()
    for unit in ("", "bit", "bits", "bps", "bs")
    if prefix + unit
}

_LABELS = ("label", "name", "hostname", "city", "title")
_LONGITUDES = ("longitude", "lon", "lng", "long")
_LATITUDES = ("latitude", "lat")
_LENGTHS = ("km", "length", "distance", "dist", "len", "lange", "longueur", "longitud", "miles")
_RATES = ("capacity", "cap", "bandwidth", "bw", "speed", "linkspeedraw")
_DELAYS = ("delay", "latency")

# Each heading: the field that it fills, and the scale of a bare number if it tells one.
_MEANINGS: dict[str, tuple[str, float | None]] = {
    prefix + stem + joint + unit: (meaning, units.get(unit))
    for meaning, stems, units in (
        ("km", _LENGTHS, KM),
        ("weight", ("weight", "cost", "metric"), {}),
        ("capacity", _RATES, BITS_PER_SECOND),
        ("delay", _DELAYS, SECONDS),
    )
    for stem in stems
    for prefix in ("", "link")
    for joint in ("", "in")
    for unit in ("", *units)
} | {"miles": ("km", KM["mi"]), "linkspeedraw": ("capacity", 1.0), "bw": ("capacity", 1e6)}
_UNITS = {"km": KM, "weight": KM, "capacity": BITS_PER_SECOND, "delay": SECONDS}
_NOUNS = {"km": "a length in km", "weight": "a number", "capacity": "a rate", "delay": "a delay"}
_QUANTITY = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?) ?([^\W\d_]+(?:/s)?)?")


@lru_cache(maxsize=1024)
def word(heading: str) -> str:
    """A heading without its case, accents and punctuation: `Länge (km)` is `langekm`."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading[:100].casefold())))


def meaning(heading: str) -> str | None:
    """The field of an edge that a heading stands for."""
    return _MEANINGS.get(word(heading), (None,))[0]


def number(value: object) -> float | None:
    """A finite number, or text that is one."""
    if isinstance(value, bool) or value is None or (isinstance(value, str) and "_" in value):
        return None
    try:
        result = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError, OverflowError):
        return None
    return result if math.isfinite(result) else None


def quantity(value: object, units: Mapping[str, float], noun: str) -> tuple[float, float | None]:
    """The number in a value such as `10 Gbps`, and the scale of its unit if it has one."""
    amount, scale = number(value), None
    if amount is None and isinstance(value, str) and len(value) < 64:
        match = _QUANTITY.fullmatch(value.strip())
        if match and (scale := units.get(word(match[2] or ""))):
            amount = number(match[1])
    if amount is None or not 0 <= amount * (scale or 1) <= LARGEST:
        shown = repr(value[:40]) if isinstance(value, str) else f"{amount or 'this value'}"
        raise InputError(f"{shown} is not {noun}.", "write a number from 0 up, such as 550.")
    return amount, scale


def node_from(attributes: Mapping[str, object]) -> Node:
    found = {word(key): value for key, value in attributes.items()}
    labels = (found[key] for key in _LABELS if isinstance(found.get(key), str | int))
    lon = next((found[key] for key in _LONGITUDES if key in found), None)
    lat = next((found[key] for key in _LATITUDES if key in found), None)
    place = found.get("pos")
    if lon is None and isinstance(place, list | tuple) and len(place) == 2:
        lon, lat = place
    return Node(next(map(str, labels), None), number(lon), number(lat))


def edge_from(
    tail: str, head: str, attributes: Mapping[str, object], draft: Draft, *, strict: bool = False
) -> Edge:
    """Unless `strict`, an attribute that makes no sense is left out, with a caution."""
    fields: dict[str, float] = {}
    unitless: dict[str, str] = {}
    for heading, value in attributes.items():
        name, scale = _MEANINGS.get(word(heading), (None, None))
        if name is None or name in fields or _is_blank(value):
            continue
        try:
            amount, own_scale = quantity(value, _UNITS[name], _NOUNS[name])
        except InputError:
            if strict:
                raise
            draft.caution(f"Values of `{heading[:40]}` that are not {_NOUNS[name]} were left out.")
            continue
        scale = own_scale or scale or (1.0 if name in ("km", "weight") else None)
        if scale is not None:
            fields[name] = min(amount * scale, LARGEST)
        elif amount:
            unitless[name] = heading
    for name, heading in unitless.items():
        if name not in fields:
            example = "capacity_mbps" if name == "capacity" else "delay_ms"
            draft.caution(f"`{heading[:40]}` has no unit and was left out; call it `{example}`.")
    return Edge(tail, head, **fields)


def _is_blank(value: object) -> bool:
    return value is None or (isinstance(value, str) and value.strip().casefold() in BLANKS)
