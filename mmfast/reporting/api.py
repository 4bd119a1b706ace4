"""The public function that writes a report."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..core.errors import Fault, InputError, warn
from ..core.files import check_output, replacing
from ..runner.second_process import in_second_process

if TYPE_CHECKING:
    import pandas as pd

    from ..cube.view import Cube
    from ..validation import Validation

LARGE_BYTES = 10 * 2**20  # a smaller file is validated in less time than Python needs to start


def report(
    cube: "Cube",
    out: str | os.PathLike[str] = "report.html",
    *,
    overwrite: bool = False,
    prices: Mapping[str, float] | None = None,
) -> Path:
    """Write a cube's results, checks and sources as one HTML file that needs no network.

    Args:
        cube: A sweep's or an MGUS cube, or its path.
        out: The page to write.
        overwrite: Replace ``out`` if it exists.
        prices: Other prices for some cost items, which are then fixed.

    Returns:
        The page's path.

    Raises:
        InputError: For a file that is not a whole cube, or an output that cannot be written.
    """
    path = check_output(out, overwrite)
    if path.suffix.lower() not in (".html", ".htm"):
        mend = "Give --out a name that ends in .html. For a PDF, print the page from a browser."
        raise InputError(Fault(path, "", "a report is a web page", mend))
    source = cube if isinstance(cube, str | os.PathLike) else getattr(cube, "encoding", {}).get("source", "")
    if path.exists() and os.path.exists(source := os.path.expanduser(source)) and path.samefile(source):
        raise InputError(Fault(path, "", "the output is the cube itself", "Give another --out."))
    with validating(cube) as validated:
        text, validation = _page(cube, prices, validated)
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", errors="replace", newline="\n")
    if not validation.passed:
        words = "The cube fails verification, and the report says so. See `mmfast validate`."
        warn(words)
    return path


@contextmanager
def validating(cube: "Cube") -> Iterator[Callable[[], "Validation"]]:
    """Gives a function that waits for the checks. A second process starts before this one's slow imports."""
    file = os.path.expanduser(cube) if isinstance(cube, str | os.PathLike) else ""
    if os.path.isfile(file) and os.path.getsize(file) >= LARGE_BYTES:
        with in_second_process("mmfast.validation:validate", file) as result:
            yield lambda: result() or _validate_here(cube)
    else:
        yield lambda: _validate_here(cube)


def _validate_here(cube: "Cube") -> "Validation":
    from ..validation import validate

    return validate(cube)


def _checks(validation: "Validation") -> "pd.DataFrame":
    return validation.table.assign(cause=[check.cause for check in validation.checks])


def _page(
    cube: "Cube", prices: Mapping[str, float] | None, validated: Callable[[], "Validation"]
) -> tuple[str, "Validation"]:
    """All that does not need the checks comes before them, the slow imports too."""
    from ..cube.view import MgusView, opened, view_of
    from ..summaries.economics_words import at_prices
    from .rendering import draw_panels, render
    from .sweep_page import result_sections, sweep_page

    with opened(cube) as data:
        view = at_prices(view_of(data), prices)
        if isinstance(view, MgusView):
            from .mgus_page import mgus_page

            validation = validated()
            return render(mgus_page(view, _checks(validation))), validation
        results = result_sections(view)
        images = draw_panels(results)
        validation = validated()
        return render(sweep_page(view, _checks(validation), results), images), validation
