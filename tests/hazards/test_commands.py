import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from mmfast import hazards
from mmfast.cli import app
from mmfast.tables import TableSource, read_hazards

MEDIANS = "medians --os 60,48,36,29,23 --pfs 11.1,10.5,7.9,7.2"


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: CliRunner().invoke(app, ["hazards", *words.split()])


def assert_a_spec_reads(file, fit):
    pd.testing.assert_frame_equal(pd.read_csv(file), fit.table, check_dtype=False, rtol=1e-8)
    read = read_hazards(TableSource(path=file))
    assert len(read) == fit.table.groupby(["line", "endpoint"]).ngroups
    for name, rows in fit.table.groupby(["line", "endpoint"]):
        estimate = read[name].estimate
        np.testing.assert_allclose(read[name].start_day, rows.start_day.unique())
        np.testing.assert_allclose((estimate.draws if "draw" in rows else estimate.value).ravel(), rows.rate)


def test_medians(run, tmp_path):
    result = run(f"{MEDIANS} --out h.csv --plot h.svg")
    assert "Line 1 PFS 11.1 11.1" in " ".join(result.stdout.split())
    assert "<svg" in (tmp_path / "h.svg").read_text()
    assert_a_spec_reads("h.csv", hazards.medians("60 48 36 29 23", "11.1; 10.5; 7.9; 7.2"))


def test_curve(run, write, tmp_path):
    write("km.csv", "0,100\n12,50\n24,25\n")
    write("n.csv", "month,n_risk\n0,400\n12,190\n24,80\n")
    result = run("curve km.csv --at-risk n.csv --line 2 --endpoint PFS --draws 20 --out h.csv --plot h.png")
    assert "Line 2 PFS 12.0" in " ".join(result.stdout.split())
    assert 'hazards = ["us-phase1", "h.csv"]' in result.stdout
    assert "20 draws, so a sweep on it can have no more" in result.stdout
    assert (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")
    assert_a_spec_reads("h.csv", hazards.curve("km.csv", "n.csv", line=2, endpoint="pfs", draws=20))


def test_a_curve_and_its_numbers_at_risk_in_one_workbook(run, tmp_path):
    with pd.ExcelWriter(tmp_path / "km.xlsx") as book:
        pd.DataFrame({"Month": [0, 12, 24], "OS": [1, 0.5, 0.25]}).to_excel(book, sheet_name="Curve")
        pd.DataFrame({"Month": [0, 12, 24], "At risk": [400, 190, 80]}).to_excel(book, sheet_name="Numbers")
    words = "curve km.xlsx --at-risk km.xlsx --line 1 --endpoint os --draws 0"
    assert "Set --at-risk-sheet to one of 'Curve', 'Numbers'" in run(f"{words} --sheet Curve").stderr
    assert run(f"{words} --sheet Curve --at-risk-sheet Numbers").exit_code == 0
    np.testing.assert_allclose(pd.read_csv("hazards.csv").rate, np.log(2))


@pytest.mark.filterwarnings("ignore::mmfast.ModelWarning")
def test_patients(run, write, simulate):
    write("p.csv", simulate(100, [0.3] * 5, [0.5] * 4 + [0]))
    result = run("patients p.csv --draws 5 --out h.csv")
    assert "Warning: Too few events in line" in result.stderr
    assert_a_spec_reads("h.csv", hazards.patients("p.csv", draws=5))


def test_an_output_is_replaced_only_when_asked_and_an_input_never(run, write):
    file = write("hazards.csv", "mine")
    for words, message in [
        (MEDIANS, "already exists"),
        ("patients hazards.csv --overwrite", "would replace an input"),
        (f"{MEDIANS} --overwrite --plot h.doc", "ends in .png"),
    ]:
        result = run(words)
        assert result.exit_code == 2
        assert message in result.stderr
        assert file.read_text() == "mine"
    assert run(f"{MEDIANS} --overwrite").exit_code == 0
    assert file.read_text().startswith("line,endpoint,start_day,rate\n1,death,0,0.06")
