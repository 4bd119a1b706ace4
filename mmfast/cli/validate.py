"""`mmfast validate`."""

from pathlib import Path
from typing import Annotated

import typer


def validate(
    file: Annotated[Path, typer.Argument(help="A cube from `mmfast sweep` or `mmfast mgus simulate`.")],
) -> None:
    """Check a cube against its own inputs. Exit 1 if a check fails; a warning does not fail."""
    from .. import validation

    result = validation.validate(file)
    typer.echo(result)
    if not result.passed:
        raise typer.Exit(1)
