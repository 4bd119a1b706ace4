import numpy as np
import pandas as pd
import pytest
from lifelines import CoxPHFitter, KaplanMeierFitter, NelsonAalenFitter
from scipy.optimize import minimize_scalar

from mmfast import InputError, ModelWarning, hazards
from mmfast.hazards.covariates import Regression, read_design
from mmfast.hazards.cox import Cox
from mmfast.hazards.line_models import bootstrap, fit_models, resample
from mmfast.hazards.records import read_records
from mmfast.hazards.residuals import panels
from mmfast.tables import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::mmfast.ModelWarning", "error::RuntimeWarning:mmfast")

DEATH = [0.10, *(0.15 * 1.25 ** np.arange(4))]
RELAPSE = [0.35, *(0.5 * 1.2 ** np.arange(3)), 0]
HEADER = "patient,line,line_days,outcome,os_days,died\n"


@pytest.fixture(scope="module")
def records(simulate):
    """Some go on to a sixth and seventh line."""
    return simulate(400, [*DEATH, 0.3, 0.3], [*RELAPSE[:-1], 0.9, 0.9, 0])


def later_models(records):
    """Each shared model's place among the models, its data, and a line and endpoint that it gives."""
    later = records[records.line > 1]
    x = later.line.clip(upper=5) - 2
    yield 2, pd.DataFrame({"days": later.line_days, "event": later.outcome == "death", "x": x}), 3, "death"
    yield (
        3,
        pd.DataFrame({"days": later.line_days, "event": later.outcome == "next_line", "x": x}),
        4,
        "relapse",
    )
    yield 4, pd.DataFrame({"days": later.os_days, "event": later.died == 1, "x": x}), 5, "death"


def edges(table, line, endpoint):
    return table.start_day[(table.line == line) & (table.endpoint == endpoint)].to_numpy()[1:]


def assert_agrees_with_lifelines(records, fit, cumulative, tolerance):
    for index, data, line, endpoint in later_models(records):
        theirs = CoxPHFitter().fit(
            data, "days", "event", fit_options={"precision": 1e-12, "r_precision": 1e-14}
        )
        assert fit.models.line_coefficient[index] == pytest.approx(theirs.params_["x"], abs=tolerance)
        days = edges(fit.table, line, endpoint)
        curve = theirs.predict_cumulative_hazard(pd.DataFrame({"x": [line - 2]})).iloc[:, 0]
        np.testing.assert_allclose(
            cumulative(fit.table, line, endpoint, days)[0], curve.asof(days).fillna(0), rtol=3 * tolerance
        )
    first = records[records.line == 1]
    for endpoint, outcome in (("death", "death"), ("relapse", "next_line")):
        theirs = NelsonAalenFitter(nelson_aalen_smoothing=False).fit(
            first.line_days, first.outcome == outcome
        )
        days = edges(fit.table, 1, endpoint)
        np.testing.assert_allclose(cumulative(fit.table, 1, endpoint, days)[0], theirs.predict(days))


def untied(records):
    """Efron's ties, which lifelines has, are Breslow's where there are none."""
    early = np.random.default_rng(0).uniform(0, 0.5, len(records))
    return records.assign(line_days=records.line_days - early, os_days=records.os_days - early)


def test_models_are_lifelines_without_ties(records, write, cumulative):
    records = untied(records)
    assert_agrees_with_lifelines(
        records, hazards.patients(write("p.csv", records), draws=0), cumulative, 1e-6
    )


def test_commpass_agrees_with_lifelines(samples, write, cumulative):
    records = pd.read_csv(samples / "curves/commpass_lines.csv")
    with pytest.warns(ModelWarning, match=r"Too few events in line 5 .* \(deaths: 8\)"):
        fit = hazards.patients(samples / "curves/commpass_lines.csv", draws=0)
    assert_agrees_with_lifelines(records, fit, cumulative, 0.005)  # Efron's ties against Breslow's
    records = untied(records)
    assert_agrees_with_lifelines(
        records, hazards.patients(write("p.csv", records), draws=0), cumulative, 1e-6
    )


@pytest.mark.parametrize("guess", [-8, 0, 8])
def test_heavy_ties_and_weights_maximise_breslows_likelihood(guess):
    random = np.random.default_rng(0)
    x, weights = random.integers(4, size=200), random.integers(3, size=200)
    days, event = np.ceil(random.exponential(4 / 1.5**x)), random.random(200) < 0.7
    fit = Cox(days, event, x).fit(weights.astype(float), guess)
    x, days, event = (column.repeat(weights) for column in (x, days, event))

    def risk(b, day):
        return np.exp(b * x[days >= day]).sum()

    best = minimize_scalar(
        lambda b: sum(np.log(risk(b, days[i])) - b * x[i] for i in np.flatnonzero(event))
    ).x
    assert fit.coefficient == pytest.approx(best, abs=1e-6)
    assert fit.baseline[-1] == pytest.approx(sum(1 / risk(best, day) for day in days[event]), rel=1e-5)


def test_the_truth_is_recovered(simulate, write, cumulative):
    fit = hazards.patients(write("p.csv", simulate(20_000, DEATH, RELAPSE)), draws=100)
    for endpoint, rates in (("death", DEATH[:4]), ("relapse", RELAPSE[:4])):
        for line, rate in enumerate(rates, 1):
            drawn = cumulative(fit.table, line, endpoint, [2 * 365.25]) / 2
            assert abs(drawn.mean() - rate) < 3 * drawn.std() < 0.15 * rate
    # OS is not quite proportional between lines, so the published model of line 5 is only near the truth.
    assert cumulative(fit.table, 5, "death", [3 * 365.25]).mean() / 3 == pytest.approx(DEATH[4], rel=0.1)
    np.testing.assert_allclose(fit.medians.implied, fit.medians.evidence, rtol=0.1)


def test_line_effects_are_unbiased_and_the_bootstrap_has_their_spread(simulate, write):
    cohorts = [write(f"{seed}.csv", simulate(600, DEATH, RELAPSE, seed=seed)) for seed in range(40)]
    models = [fit_models(read_records(read_grid(file)))[0][2:4] for file in cohorts]
    found = np.array([[model.estimate.coefficient for model in pair] for pair in models])
    spread = found.std(axis=0, ddof=1)
    assert (abs(found.mean(axis=0) - np.log([1.25, 1.2])) < 3 * spread / np.sqrt(40)).all()
    drawn = [summaries[:, 0].std() for summaries in bootstrap(models[0], 600, 300, seed=0)[0]]
    np.testing.assert_allclose(drawn, spread, rtol=0.35)  # 3 standard errors of a spread among 40


def test_the_mean_hazard_goes_on_from_the_fifth_to_last_event(records, write, cumulative):
    table = hazards.patients(write("p.csv", records), draws=3).table
    for _, data, line, endpoint in later_models(records):
        last = data.days[data.event].nlargest(5).iloc[-1]
        starts = np.unique(edges(table, line, endpoint))
        assert starts[-1] == last
        assert len(starts) <= last / 28 + 2
        at_last, later = cumulative(table, line, endpoint, [last, 3 * last]).T
        np.testing.assert_allclose(later, 3 * at_last)


def test_a_draw_is_the_fit_to_resampled_patients_with_all_their_lines(records, write, cumulative):
    table = hazards.patients(write("p.csv", records), draws=3, seed=7).table
    chosen = np.arange(400).repeat(resample(400, seed=7, draw=2).astype(int))
    again = pd.concat(records[records.patient == old].assign(patient=new) for new, old in enumerate(chosen))
    refit = hazards.patients(write("again.csv", again), draws=0).table
    for line, endpoint in set(zip(table.line, table.endpoint, strict=True)):
        drawn = cumulative(table, line, endpoint, [56, 364])[2]
        np.testing.assert_allclose(drawn, cumulative(refit, line, endpoint, [56, 364])[0], atol=1e-9)


def test_draws_do_not_depend_on_their_number_or_on_how_the_file_was_saved(records, write):
    clean = hazards.patients(write("p.csv", records), draws=2).table
    saved = records.sample(frac=1, random_state=0).rename(columns=lambda name: name.replace("_", " ").title())
    saved["Outcome"] = saved["Outcome"].str.replace("_", " ").str.upper()
    saved["Died"] = saved["Died"].map({0: "No", 1: "Yes"})
    text = "Made-up records\n\n" + saved.to_csv(index=False, sep=";", decimal=",")
    table = hazards.patients(write("saved.csv", text.encode("utf-16")), draws=5).table
    pd.testing.assert_frame_equal(table[table.draw < 2].reset_index(drop=True), clean)


def test_lines_past_the_fifth_count_as_the_fifth(records, write):
    assert records.line.max() == 7
    files = write("p.csv", records), write("five.csv", records.assign(line=records.line.clip(upper=5))[::-1])
    numbered, lumped = (hazards.patients(file, draws=2) for file in files)
    pd.testing.assert_frame_equal(lumped.table, numbered.table)
    pd.testing.assert_frame_equal(lumped.medians, numbered.medians)


def test_the_evidences_medians_are_lifelines(records, write):
    medians = hazards.patients(write("p.csv", records), draws=0).medians.set_index(["line", "endpoint"])
    for line in range(1, 5):
        rows = records[records.line == line]
        theirs = KaplanMeierFitter().fit(rows.line_days, rows.outcome != "censored").median_survival_time_
        assert medians.evidence[line, "pfs"] * 365.25 / 12 == pytest.approx(theirs)
    rows = records[records.line == 5]
    theirs = KaplanMeierFitter().fit(rows.os_days, rows.died).median_survival_time_
    assert medians.evidence[5, "os"] * 365.25 / 12 == pytest.approx(theirs)


@pytest.mark.parametrize(("gap", "deaths"), [(59, 1), (60, 0)])
def test_a_death_soon_after_censoring_counts_in_the_line(records, write, gap, deaths):
    text = records.to_csv(index=False) + f"x,1,100,censored,{100 + gap},1\n"
    events = hazards.patients(write("p.csv", text), draws=0).models.events[0]
    assert events == ((records.line == 1) & (records.outcome == "death")).sum() + deaths


def test_lines_without_records_are_left_out(records, write):
    with pytest.warns(ModelWarning, match="no records of lines 3 to 5"):
        fit = hazards.patients(write("p.csv", records[records.line <= 2]), draws=2)
    assert set(fit.table.line) == {1, 2}


def test_a_line_without_events_gets_no_hazard_of_zero(records, write):
    records = records[(records.line <= 2) | ((records.line == 3) & (records.outcome != "death"))]
    with pytest.warns(
        ModelWarning, match="no finite effect of the line. The table has no death hazard for line 3"
    ):
        table = hazards.patients(write("p.csv", records), draws=2).table
    assert set(table.line[table.endpoint == "death"]) == {1, 2}
    assert set(table.line[table.endpoint == "relapse"]) == {1, 2, 3}


def test_resamples_without_a_fit_are_drawn_again_and_counted(records, write):
    records = records[records.line <= 3]
    deaths = records.index[(records.line == 3) & (records.outcome == "death")]
    with pytest.warns(ModelWarning, match=r"in \d+ of 50 resamples for time to death"):
        table = hazards.patients(write("p.csv", records.drop(deaths[1:])), draws=50).table
    assert table.groupby(["line", "endpoint", "draw"]).rate.last().min() > 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,1,9,death,9,1\n2,1,9,censored,9,0", "Too few events: deaths of 1 patient in line 1"),
        ("1,1,9,death,9,1\n1,1,9,death,9,1", "row 3: Patient '1' has line 1 in row 2 too"),
        ("1,2,9,death,9,1\n1,1,9,death,9,1", "row 2: Patient '1' begins line 2 after dying in row 3"),
        ("1,1,9,death,9,0", "row 2: The outcome is death, but died is 0"),
        ("1,1,9,death,99,1", "os_days is 99"),
        ("1,1,99,next_line,9,1", "os_days, 9, is below line_days, 99"),
        ("#REF!,1,9,death,9,1", "row 2: 'patient' is '#REF!'"),
        ("1,5,9,next_line,20,1\n1,5,9,next_line,20,1", "has line 5 in row 2 too"),
        (",0,-9,lost,,2", "6 faults"),
    ],
)
def test_bad_records_are_refused(write, rows, message):
    with pytest.raises(InputError, match=message):
        hazards.patients(write("p.csv", HEADER + rows))


def test_covariates_recover_their_ratios_and_leave_the_hazards_alone(simulate, write, tmp_path):
    random = np.random.default_rng(1)
    age, male = random.normal(70, 8, 1000).round(), random.random(1000) < 0.4
    records = simulate(1000, DEATH, RELAPSE, risk=1.04 ** (age - 70) * 2.0**male)
    records["=age$_$"] = age[records.patient]
    records["Sex"] = np.where(male[records.patient], "M", "F")
    records.loc[::2, "Sex"] = records.Sex.map({"M": "male", "F": "Female"})
    records.loc[0, "Sex"] = "NA"
    file = write("p.csv", records)
    with pytest.warns(ModelWarning, match="leaves out 1 of"):
        fit = hazards.patients(file, draws=0, covariates="age, sex", out=tmp_path / "h.csv")
    assert fit.ratios.term.tolist() == ["=age$_$", "Sex male vs female"] * 2
    standard_errors = np.log(fit.ratios.upper / fit.ratios.lower) / 3.92
    assert (abs(np.log(fit.ratios.ratio / [1.04, 2, 1, 1])) < 3 * standard_errors).all()
    assert (standard_errors < 0.1).all()
    assert pd.read_csv(tmp_path / "h_ratios.csv").term[0] == "'=age$_$"
    assert (tmp_path / "h_residuals.png").read_bytes().startswith(b"\x89PNG")
    pd.testing.assert_frame_equal(fit.table, hazards.patients(file, draws=0).table)


def test_residuals_belong_to_their_own_rows(records, write):
    records = untied(records).assign(age=np.random.default_rng(0).normal(70, 8, len(records)))
    read = read_records(read_grid(write("p.csv", records)))
    fit = Regression(read, read_design(read, "age")).fits[0]
    shown = {panel.residual: panel for panel in panels(fit)}
    days, line, age = (records[name].to_numpy() for name in ("line_days", "line", "age"))
    line, event = line.clip(max=5), (records.outcome == "death").to_numpy()
    at_risk = (days >= days[event, None]) & (line == line[event, None])
    shares = at_risk * np.exp(fit.fitter.params_["age"] * age)
    shares /= shares.sum(axis=1, keepdims=True)
    np.testing.assert_allclose(shown["Martingale"].y, event - shares.sum(axis=0), atol=1e-9)
    scaled = (age[event] - shares @ age) * event.sum() * fit.fitter.standard_errors_["age"] ** 2
    found = shown["Schoenfeld"]
    np.testing.assert_allclose(found.y[found.x.argsort()], scaled[days[event].argsort()], atol=1e-6)


def test_the_proportional_hazards_test_finds_crossing_hazards(write):
    random = np.random.default_rng(0)
    arm = np.arange(600) % 2
    days = np.ceil(500 * random.weibull(np.where(arm, 0.6, 2.0)))
    columns = {"line": 1, "line_days": days, "outcome": "death", "os_days": days, "died": 1}
    records = pd.DataFrame({"patient": range(600), **columns, "noise": random.random(600), "arm": arm})
    ratios = hazards.patients(write("p.csv", records), draws=0, covariates="all").ratios.set_index("term")
    assert ratios.proportional_hazards_p["arm"] < 1e-6
    assert ratios.proportional_hazards_p["noise"] > 0.001


@pytest.mark.parametrize(
    ("names", "message"),
    [("agee", "Did you mean 'age'"), ("site", "does not vary"), ("age,twice", "no solution")],
)
def test_bad_covariates_are_refused(records, write, names, message):
    file = write("p.csv", records.assign(age=records.patient % 30, twice=records.patient % 30 * 2, site=1))
    with pytest.raises(InputError, match=message):
        hazards.patients(file, draws=0, covariates=names)
