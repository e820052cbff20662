"""Runs the installed `hitless` command as a user would."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "examples"
SAMPLES = Path(os.environ.get("HITLESS_SAMPLES", ROOT.parent / "shared/samples"))
HITLESS = str(Path(sys.executable).with_name("hitless"))


def hitless(*arguments, status=0, prefix=(), timeout=200, **options):
    done = subprocess.run(
        [*prefix, HITLESS, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=timeout,
        **options,
    )
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == status, done.stdout + done.stderr
    return done


def hitless_json(*arguments, **options):
    return json.loads(hitless(*arguments, "--json", **options).stdout)


def eventually(condition, seconds=30):
    """Poll until `condition` returns something true, and return that."""
    give_up = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < give_up, f"{condition.__name__} stayed false for {seconds} s"
        time.sleep(0.05)
    return result
