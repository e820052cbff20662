"""Measurements. Each module runs as `python -m benchmarks.NAME` from the repository's root."""
