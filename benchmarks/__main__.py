"""Measure everything and rewrite docs/performance.md, or measure some sections and only print them."""

import argparse
import sys
import time

from . import page
from .process import MeasureError
from .sections import SECTIONS


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=", ".join(SECTIONS))
    chosen = parser.parse_args().sections
    if unknown := [name for name in chosen if name not in SECTIONS]:
        parser.error(f"no section {', '.join(unknown)}. Choose from: {', '.join(SECTIONS)}.")

    print(page.HEADER, flush=True)
    sections, failed = [], []
    for name in chosen or SECTIONS:
        started = time.monotonic()
        try:
            sections.append(SECTIONS[name]())
        except MeasureError as error:  # the other sections are still worth their figures
            failed.append(name)
            print(f"{name} failed: {error}", file=sys.stderr)
        else:
            print(sections[-1].markdown(), flush=True)
            print(f"({name} took {time.monotonic() - started:.0f} s)", file=sys.stderr)
    if failed:
        print(f"Nothing is written, because of: {', '.join(failed)}.", file=sys.stderr)
        return 1
    if not chosen:
        page.write(sections)
    return 0


if __name__ == "__main__":
    sys.exit(main())
