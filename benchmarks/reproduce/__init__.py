"""Recomputes the papers' comparisons.

Each module here defines `TITLE`, its place in the page as `ORDER`, and `section()`, which
returns the Markdown that stands under that title in docs/reproduced.md.
"""
