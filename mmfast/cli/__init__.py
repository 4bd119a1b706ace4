"""The command line. Each command is a thin call of a public function, which it imports late."""

import codecs
import gc
import io
import os
import sys
import warnings
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from .._version import __version__
from ..core.errors import InputError, ModelWarning
from .calibrate import calibrate
from .episodes import episodes
from .hazards import app as hazards
from .mgus import app as mgus
from .project import check, init
from .report import report
from .summary import summary
from .sweep import sweep
from .tornado import tornado
from .validate import validate
from .value import value

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
_IN_ASCII = {"≥": ">=", "≤": "<=", "\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "\N{MULTIPLICATION SIGN}": "x"}


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """For the characters that an output's encoding lacks, as that of a pipe on Windows lacks most."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_IN_ASCII.get(each) or ascii(each)[1:-1] for each in lacking), error.end


codecs.register_error("mmfast.spell_out", _spell_out)


class _Commands(TyperGroup):
    """Turns bad input into exit 2, and a model's warning into a plain line."""

    def main(self, *arguments: Any, **options: Any) -> Any:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stream.reconfigure(errors="mmfast.spell_out")
        return super().main(*arguments, **options)

    def invoke(self, ctx: Any) -> Any:
        with warnings.catch_warnings():
            show_other = warnings.showwarning

            def show(message: Any, category: type[Warning], *rest: Any, **named: Any) -> None:
                if issubclass(category, ModelWarning):
                    typer.echo(f"Warning: {message}", err=True)
                else:
                    show_other(message, category, *rest, **named)

            warnings.showwarning = show
            warnings.simplefilter("always", ModelWarning)
            try:
                return super().invoke(ctx)
            except InputError as error:
                typer.echo(f"Error: {error}", err=True)
                raise typer.Exit(2) from None


class _Program(typer.Typer):
    """Called only as a program, so it may tune its whole process."""

    def __call__(self, *arguments: Any, **options: Any) -> Any:
        # Imports make a million objects that last, and each collection would look at them all again.
        gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
        # The matrices are small, and between them OpenBLAS's threads spin on the cores that have work to do.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        # If Dask is installed, xarray spends most of a second importing it, to ask whether an array is its.
        if not any(word.startswith("--scheduler") for word in sys.argv):
            sys.modules.setdefault("dask", None)  # type: ignore[arg-type]
        try:
            return super().__call__(*arguments, **options)
        finally:
            gc.freeze()  # spares the collections at exit


app = _Program(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"mmfast {__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """A fast microsimulator of multiple myeloma."""


app.command()(sweep)
app.command()(summary)
app.command()(value)
app.command()(tornado)
app.command()(init)
app.command()(check)
app.command()(validate)
app.command()(report)
app.command()(episodes)
app.command()(calibrate)
app.add_typer(hazards, name="hazards")
app.add_typer(mgus, name="mgus")
