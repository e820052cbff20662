"""The `hitless` command: argument parsing and printing.

Commands import what they need when they run, which keeps `--help` quick and agents small.
"""
