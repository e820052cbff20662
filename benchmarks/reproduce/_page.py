"""Markdown for the page."""

import textwrap


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(f"| {' | '.join(map(str, cells))} |" for cells in lines)


def section_of(*parts):
    """Tables stay as they are, and paragraphs are filled."""
    return "\n\n".join(
        part
        if part.startswith("|")
        else textwrap.fill(" ".join(part.split()), 96, break_on_hyphens=False)
        for part in parts
    )


def above(cost, base):
    """In per cent."""
    return 100 * (cost / base - 1)
