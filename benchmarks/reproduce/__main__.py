"""Rewrites docs/reproduced.md: every section, or those whose modules are named."""

import argparse
import pkgutil
import re
from importlib import import_module
from pathlib import Path

FOLDER = Path(__file__).parent
PAGE = FOLDER.parents[1] / "docs/reproduced.md"


def main() -> None:
    names = [m.name for m in pkgutil.iter_modules([str(FOLDER)]) if not m.name.startswith("_")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(names))
    parser.add_argument("--print", action="store_true", help="print them, and leave the page")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(names):
        parser.error(f"there is no section {unknown.pop()}; choose from {', '.join(names)}")

    introduction, *standing = re.split(r"^(?=## )", PAGE.read_text(), flags=re.MULTILINE)
    sections = {text.splitlines()[0].removeprefix("## "): text for text in standing}
    modules = {name: import_module(f".{name}", __package__) for name in names}
    for name in arguments.sections or names:
        module = modules[name]
        sections[module.TITLE] = f"## {module.TITLE}\n\n{module.section().strip()}"
        print(sections[module.TITLE], end="\n\n", flush=True)
    if not arguments.print:
        titles = [m.TITLE for m in sorted(modules.values(), key=lambda module: module.ORDER)]
        parts = [introduction, *(sections[title] for title in titles if title in sections)]
        PAGE.write_text("\n\n".join(part.strip() for part in parts) + "\n")


main()
