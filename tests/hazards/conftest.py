import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        if isinstance(content, pd.DataFrame):
            content.to_csv(path, index=False)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.fixture(scope="session")
def cumulative():
    """A hazards table's cumulative hazard at some days, by draw: a plain sum over its pieces."""

    def cumulative(table, line, endpoint, days):
        rows = table[(table.line == line) & (table.endpoint == endpoint)]
        starts = np.unique(rows.start_day)
        spent = np.clip(np.asarray(days)[:, None], starts, [*starts[1:], np.inf]) - starts
        return rows.rate.to_numpy().reshape(-1, len(starts)) @ spent.T / 365.25

    return cumulative


@pytest.fixture(scope="session")
def simulate():
    """Made-up patient records under constant hazards a year, one for each line that can be reached."""

    def simulate(count, death, relapse, risk=1.0, seed=0):
        random = np.random.default_rng(seed)
        risk = np.broadcast_to(risk, count)
        rows = []
        for patient in range(count):
            left, lines = random.uniform(1000, 4000), []
            for line, rates in enumerate(zip(death, relapse, strict=True), 1):
                dies, moves = 365.25 * random.exponential(size=2) / np.maximum(rates, 1e-12)
                days, outcome = min((dies / risk[patient], "death"), (moves, "next_line"), (left, "censored"))
                lines.append((line, max(np.ceil(days), 1), outcome))
                left -= days
                if outcome != "next_line":
                    break
            for index, line in enumerate(lines):
                os_days = sum(days for _, days, _ in lines[index:])
                rows.append((patient, *line, os_days, int(outcome == "death")))
        return pd.DataFrame(rows, columns=["patient", "line", "line_days", "outcome", "os_days", "died"])

    return simulate
