"""The result of a run, for a person to read."""

from rich.text import Text

from ..lab.experiment import Result
from ..lab.tally import Tally
from ..topologies.errors import counted
from .output import Cell, print_json, say, table


def show_result(result: Result, as_json: bool) -> None:
    if as_json:
        print_json(result.as_json())
        return
    say()
    headings = "flow", "", "sent", "lost", "duplicated", "reordered", "corrupt"
    table(headings, map(_row, result.tallies), text_columns=2)
    say()
    demands = [tally for tally in result.tallies if not tally.stream.control]
    sent, lost = sum(tally.sent for tally in demands), sum(tally.lost for tally in demands)
    if result.kept:
        say(f"No packet was lost: all {sent:,} arrived once, in order and intact.", "bold green")
    elif lost:
        say(f"The demands lost {lost:,} of {counted(sent, 'packet')}.", "bold red")
    else:
        say("Packets were duplicated, reordered or corrupted.", "bold red")
    changes = counted(result.rule_changes, "rule") if result.rule_changes else "No rule"
    say(f"Packets recovered by the agents: {result.recovered:,}. {changes} changed.")
    if controls := [tally for tally in result.tallies if tally.stream.control]:
        say(f"Unprotected traffic lost {counted(sum(t.lost for t in controls), 'packet')}.")


def _row(tally: Tally) -> list[Cell]:
    faults = tally.lost, tally.duplicated, tally.reordered, tally.corrupt
    return [
        f"{tally.stream.source} > {tally.sink}",
        "unprotected" if tally.stream.control else "",
        tally.sent,
        *(Text(f"{count:,}", "bold red" if count else "") for count in faults),
    ]
