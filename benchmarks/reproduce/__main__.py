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

    modules = {name: import_module(f".{name}", __package__) for name in names}
    titles = [m.TITLE for m in sorted(modules.values(), key=lambda module: module.ORDER)]
    for module in (modules[name] for name in arguments.sections or names):
        text = f"## {module.TITLE}\n\n{module.section().strip()}"
        print(text, end="\n\n", flush=True)
        if not arguments.print:
            replace(module.TITLE, text, titles)


def replace(title: str, text: str, titles: list[str]) -> None:
    introduction, *standing = re.split(r"^(?=## )", PAGE.read_text(), flags=re.MULTILINE)
    sections = {x.splitlines()[0].removeprefix("## "): x for x in standing} | {title: text}
    parts = [introduction, *(sections[x] for x in titles if x in sections)]
    PAGE.write_text("\n\n".join(part.strip() for part in parts) + "\n")


main()
