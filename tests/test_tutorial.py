"""The tutorial and the recipes that build on it, run from their own pages in an empty folder."""

import os
import re
import shlex
import shutil
import subprocess
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from typer.testing import CliRunner

from mmfast.cli import app

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
NATIONAL = ("new-country", "calibration")  # the first is run in tests/hazards/test_guide.py
RECIPES = [page for page in sorted((DOCS / "recipes").glob("*.md")) if page.stem not in NATIONAL]
NUMBER = re.compile(r"\d[\d,]*\.?\d*")


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def says(printed, line):
    """The same words, and numbers that differ by no more than another stream of random numbers might."""

    def words(text):
        return NUMBER.sub("#", text).split()

    def numbers(text):
        return [float(number.replace(",", "")) for number in NUMBER.findall(text)]

    return any(
        words(each) == words(line) and numbers(each) == pytest.approx(numbers(line), rel=0.04)
        for each in printed.splitlines()
    )


def follow(page, sweep_options=()):
    """Do as a page says, and compare each quoted screen with the real one. Returns all that was printed."""
    screens = []
    for kind, text in blocks(page):
        if kind == "toml" and (named := re.match(r"# (\S+\.toml)\n", text)):
            Path(named[1]).write_text(text)
        elif kind == "sh":
            for command in text.splitlines():
                program, *arguments = shlex.split(command, comments=True)
                result = CliRunner().invoke(
                    app, [*arguments, *(sweep_options if "sweep" in arguments else ())]
                )
                assert (program, result.exit_code) == ("mmfast", 0), (command, result.output)
                screens.append(result.output)
        elif kind == "text":
            assert [line for line in text.splitlines() if line and not says(screens[-1], line)] == [], (
                screens[-1]
            )
    return "\n".join(screens)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("tutorial")):
        return Path.cwd(), follow(DOCS / "tutorial.md")


def test_the_tutorial_ends_in_a_report_without_a_warning(tutorial):
    folder, printed = tutorial
    assert "Warning" not in printed
    assert re.search(r"It meets (\d+) of \1 comparisons", (folder / "report.html").read_text("utf-8"))
    assert "before any ratio or added mortality" in printed


def test_the_tutorial_gives_back_the_control_arm(tutorial):
    with xr.open_dataset(tutorial[0] / "results.nc") as cube:
        control = cube.sel(scenario="Rd").mean("draw")
        assert float(control.overall_survival.sel(month=60)) == pytest.approx(0.531, abs=0.005)
        assert float(control.progression_free_survival.interp(month=34.4)) == pytest.approx(0.5, abs=0.005)


def test_the_example_files_are_the_tutorials(tutorial):
    examples = sorted((DOCS / "examples" / "tutorial").iterdir())
    assert [path.name for path in examples] == ["appraisal.toml", "disease.toml"]
    assert all(path.read_text() == (tutorial[0] / path.name).read_text() for path in examples)


def test_the_readme_quotes_the_tutorial(tutorial):
    [quoted] = [text for kind, text in blocks(ROOT / "README.md") if kind == "text"]
    assert [line for line in quoted.splitlines() if line and not says(tutorial[1], line)] == []


@pytest.mark.parametrize("page", RECIPES, ids=lambda page: page.stem)
def test_a_recipe_runs_in_the_tutorials_folder(page, tutorial, tmp_path, monkeypatch):
    for path in tutorial[0].iterdir():
        os.link(path, tmp_path / path.name)
    monkeypatch.chdir(tmp_path)
    printed = follow(page, sweep_options=["--draws", "4", "--population", "2000"])
    assert ("Warning" in printed) == (page.stem == "sensitivity"), printed
    if page.stem == "sensitivity":
        assert re.search(r"trials.maia +death \S+ to \S+, and 1 more", printed)
        assert re.search(r"With effect = routine_care.*DRd against Rd +costs", printed, re.DOTALL)
    if page.stem == "r":
        _the_names_in_the_r_code_exist(page.read_text("utf-8"))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_the_r_recipe_gives_the_icer_in_r(tutorial, tmp_path, monkeypatch):
    if subprocess.run(["Rscript", "-e", "library(ncdf4); library(survival)"], check=False).returncode:
        pytest.skip("R lacks the packages ncdf4 and survival")
    os.link(tutorial[0] / "results.nc", tmp_path / "results.nc")
    monkeypatch.chdir(tmp_path)
    follow(page := DOCS / "recipes" / "r.md")
    Path("recipe.R").write_text("".join(text for kind, text in blocks(page) if kind == "r"))
    printed = subprocess.check_output(["Rscript", "recipe.R"], text=True)
    with xr.open_dataset("results.nc") as cube:
        extra = cube[["discounted_costs", "discounted_qalys"]].diff("scenario").sum()
    icer = float(extra.discounted_costs / extra.discounted_qalys)
    assert float(re.search(r"^\[1\] (\S+)$", printed, re.MULTILINE)[1]) == pytest.approx(icer, rel=1e-6)
    assert "median_pfs" in printed


def test_the_calibration_recipes_spec_is_valid(tmp_path):
    [spec] = [text for kind, text in blocks(DOCS / "recipes" / "calibration.md") if kind == "toml"]
    (tmp_path / "seer.toml").write_text(spec)
    result = CliRunner().invoke(app, ["check", str(tmp_path / "seer.toml")])
    assert "No fault found" in result.output


def _the_names_in_the_r_code_exist(text):
    variables = re.findall(r'read_cube\("results.nc", "(\w+)"\)', text)
    assert variables
    with xr.open_dataset("results.nc") as cube:
        assert all(cube[name].dims[:2] == ("draw", "scenario") for name in variables)
        assert set(re.findall(r'\[, "(\w+)"\]', text)) == set(cube.scenario.values)
    medians = pd.read_csv("summary.csv", low_memory=False).query("table == 'medians'")
    assert len(medians[re.search(r'"medians", c\((.*?)\)', text)[1].split(", ")]) == 4
    assert {"line", "os_days", "died", "scenario"} <= set(pd.read_csv("episodes.csv"))
