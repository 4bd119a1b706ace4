"""The `hazards` commands."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Make a hazards table from evidence.")

Draws = Annotated[
    int, typer.Option(help="Draws in the table; a sweep can have no more. 0: the estimate alone.")
]
Seed = Annotated[int, typer.Option(help="Fixes the draws.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark, where the numbers leave it in doubt.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet to read, where a workbook has several.")]
Out = Annotated[Path, typer.Option(help="The hazards table, a CSV file.")]
Plot = Annotated[
    Path | None, typer.Option(help="Plot the evidence and the implied survival to this PNG, SVG or PDF file.")
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace outputs that exist.")]

_OUT = Path("hazards.csv")


@app.command()
def curve(
    file: Annotated[Path, typer.Argument(help="Digitised points: time and survival.")],
    line: Annotated[int, typer.Option(help="The line of therapy, 1 to 5.")],
    endpoint: Annotated[str, typer.Option(help="os, pfs, death or relapse.")],
    at_risk: Annotated[Path | None, typer.Option(help="Times and numbers at risk, if not in FILE.")] = None,
    at_risk_sheet: Annotated[str | None, typer.Option(help="The sheet of the numbers at risk.")] = None,
    curve: Annotated[str | None, typer.Option(help="The curve to take, where a file holds several.")] = None,
    time_unit: Annotated[
        str | None, typer.Option(help="days, weeks, months or years, where the headings do not say.")
    ] = None,
    draws: Draws = 1000,
    seed: Seed = 0,
    sheet: Sheet = None,
    decimal: Decimal = None,
    out: Out = _OUT,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """From a digitised Kaplan-Meier curve and its numbers at risk."""
    from .. import hazards

    fit = hazards.curve(
        file,
        at_risk,
        line=line,
        endpoint=endpoint,
        draws=draws,
        seed=seed,
        curve=curve,
        time_unit=time_unit,
        at_risk_sheet=at_risk_sheet,
        sheet=sheet,
        decimal=decimal,
        out=out,
        plot=plot,
        overwrite=overwrite,
    )
    typer.echo(fit)


@app.command()
def patients(
    file: Annotated[Path, typer.Argument(help="Rows of patient, line, line_days, outcome, os_days, died.")],
    covariates: Annotated[
        str | None,
        typer.Option(help="Also regress on these columns, such as age,sex, or on all. Needs lifelines."),
    ] = None,
    draws: Draws = 1000,
    seed: Seed = 0,
    sheet: Sheet = None,
    decimal: Decimal = None,
    out: Out = _OUT,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """From patient records, by Cox models with bootstrap draws."""
    from .. import hazards

    fit = hazards.patients(
        file,
        draws=draws,
        seed=seed,
        covariates=covariates,
        sheet=sheet,
        decimal=decimal,
        out=out,
        plot=plot,
        overwrite=overwrite,
    )
    typer.echo(fit)


@app.command()
def medians(
    os: Annotated[
        str, typer.Option(help="Median OS in months from the start of lines 1 to 5: 60,48,36,29,23.")
    ],
    pfs: Annotated[str, typer.Option(help="Median PFS in months in lines 1 to 4: 11.1,10.5,7.9,7.2.")],
    out: Out = _OUT,
    plot: Plot = None,
    overwrite: Overwrite = False,
) -> None:
    """From each line's median OS and PFS."""
    from .. import hazards

    typer.echo(hazards.medians(os, pfs, out=out, plot=plot, overwrite=overwrite))
