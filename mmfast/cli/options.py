"""The options that several commands take alike."""

from pathlib import Path
from typing import Annotated

from typer import Option

CubeOut = Annotated[Path, Option(metavar="FILE", help="The cube to write.")]
Overwrite = Annotated[bool, Option("--overwrite", help="Replace the output if it exists.")]
Quiet = Annotated[bool, Option("--quiet", help="Print no progress and no summary.")]
Resume = Annotated[bool, Option("--resume", help="Complete a stopped run.")]
Workers = Annotated[int | None, Option(metavar="N", help="Threads.  [default: one for each core]")]
