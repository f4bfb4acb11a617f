"""KDE-HPD beside MAPIE and crepes, all on one linear model."""

from functools import partial

from sklearn.linear_model import LinearRegression

from .meters import Work, peak_memory, side_by_side
from .tables import duration, megabytes, number, section, table
from .workloads import Draw, draw, whole_method

try:
    from crepes import WrapRegressor
    from mapie.regression import SplitConformalRegressor
except ModuleNotFoundError as error:
    raise SystemExit(f"This section needs {error.name}: pip install '.[compare]'") from None


def measure(quick: bool) -> str:
    lines = []
    for work, name in [
        ("Algorithm 1", "KDE-HPD"),
        ('Exact, `bandwidth="auto"`', "KDE-HPD exact"),
    ]:
        times = side_by_side(_three_methods(name, draw()), 21 if quick else 301)
        label = f"{work}; 500, 500 and 50 rows"
        lines.append([label, *map(duration, times), number(times[0] / times[1])])

    n_rows = 100_000 if quick else 1_000_000
    works = _three_methods("KDE-HPD exact", draw(n_rows, n_rows))
    times, peaks = side_by_side(works, 3 if quick else 11), [peak_memory(work) for work in works]
    label = f'Exact, `bandwidth="auto"`; {n_rows:,} rows in each part'
    lines.append([label, *map(duration, times), number(times[0] / times[1])])
    lines.append(["Its peak memory", *map(megabytes, peaks), number(peaks[0] / peaks[1])])
    return section(
        "Beside MAPIE and crepes",
        "Fit, conformalize and predict on bimodal errors, with `LinearRegression`, `cv=None` and "
        "no scale model. The rows are training, calibration and test rows. KDE-HPD returns two "
        "intervals a row; MAPIE's `SplitConformalRegressor` and crepes' `WrapRegressor` return "
        "one. Memory is by `tracemalloc`, beyond the data.",
        table(["Work", "KDE-HPD", "MAPIE", "crepes", "Over MAPIE"], lines),
    )


def _three_methods(name: str, data: Draw) -> list[Work]:
    return [whole_method(name, data), partial(_mapie, data), partial(_crepes, data)]


def _mapie(data: Draw) -> object:
    model = SplitConformalRegressor(LinearRegression(), confidence_level=0.9, prefit=False)
    model.fit(data.X_train, data.y_train).conformalize(data.X_cal, data.y_cal)
    return model.predict_interval(data.X_test)


def _crepes(data: Draw) -> object:
    model = WrapRegressor(LinearRegression())
    model.fit(data.X_train, data.y_train)
    model.calibrate(data.X_cal, data.y_cal)
    return model.predict_int(data.X_test, confidence=0.9)
