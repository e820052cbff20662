"""Prints and draws the results of a wireless study."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..topologies.errors import counted, listing
from ..wireless import Answer, CurvePoint, Mesh
from ..wireless.answer import Transmission
from .output import print_json, say, table, write_file

_BEST = {"rate": "the highest", "energy": "the least", "delay": "the least"}


def show_answer(mesh: Mesh, answer: Answer, picture: Path | None, as_json: bool) -> None:
    if picture:
        from ..wireless.pictures import schedule_figure

        _draw(picture, lambda: schedule_figure(mesh, answer))
    hyperarcs = sum(2 ** near.bit_count() - 1 for near in mesh.near)
    if as_json:
        print_json(answer.model_dump() | {"nodes": len(mesh.names), "hyperarcs": hyperarcs})
        return
    size = f"{len(mesh.names)} nodes, {hyperarcs:,} hyperarcs"
    say(f"{answer.source} to {listing(answer.sinks)} by {_how(answer.trees)} ({size})\n")
    best = _BEST[answer.question] + (
        "" if answer.scheduling in ("columns", "all") else " with these sets"
    )
    verdict = best if answer.optimal else f"not proven {best}: the bound is {answer.bound:.4f}"
    figures = {"rate": _exact(answer.rate), "energy": _exact(answer.energy)}
    for name, figure in (figures | {"delay": counted(answer.delay, "hop")}).items():
        say(f"{name:<8}{figure}" + (f", {verdict}" if name == answer.question else ""))
    say()
    table(
        ("share of time", "on the air"),
        ((_exact(x.share), "   ".join(map(_arrow, x.transmissions))) for x in answer.schedule),
    )
    say()
    rows = []
    for number, flow in enumerate(answer.flows, 1):
        amounts: dict[str, float] = {}
        for part in flow.parts:
            step = f"{part.sender}→{','.join(part.to)}"
            amounts[step] = amounts.get(step, 0) + part.amount
        steps = (step if answer.trees else f"{step} {x:.3g}" for step, x in amounts.items())
        name = f"tree {number}" if answer.trees else f"to {flow.sinks[0]}"
        rows.append((name, _exact(flow.rate), "   ".join(steps)))
    table(("flow", "rate", "hops"), rows)


def show_curves(
    coded: Sequence[CurvePoint],
    routed: Sequence[CurvePoint],
    trees: int,
    picture: Path | None,
    as_json: bool,
) -> None:
    curves = {_how(None): coded, _how(trees): routed}
    if picture:
        from ..wireless.pictures import curves_figure

        _draw(picture, lambda: curves_figure(curves))
    if as_json:
        coding, routing = ([point.model_dump() for point in x] for x in (coded, routed))
        rate = coded[-1].rate
        print_json(
            {"version": 1, "rate": rate, "trees": trees, "coding": coding, "routing": routing}
        )
        return
    rows = [
        (name, f"{p.rate:.4f}", f"{p.energy:.4f}", p.delay, "yes" if p.optimal else "no")
        for name, points in curves.items()
        for p in points
    ]
    table(("by", "rate", "least energy", "least delay", "proven"), rows, text_columns=1)


def _draw(path: Path, figure: Callable[[], Any]) -> None:
    from ..lab.reports.drawing import render

    write_file(path, render(figure, "png" if path.suffix.lower() == ".png" else "svg"))


def _how(trees: int | None) -> str:
    return f"routing over {counted(trees, 'tree')}" if trees else "network coding"


def _arrow(transmission: Transmission) -> str:
    return f"{transmission.sender}→{','.join(transmission.receivers)}"


def _exact(figure: float) -> str:
    """With the fraction that it is, where that is a simple one."""
    near = Fraction(figure).limit_denominator(100)
    simple = near.denominator > 1 and abs(near - figure) < 1e-8
    return f"{figure:.4f} ({near})" if simple else f"{figure:.4f}"
