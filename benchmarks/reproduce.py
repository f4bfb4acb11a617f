"""Where the time of ``make reproduce`` goes, read from the store that it left."""

from pathlib import Path

from kdehpd.experiments import load_results
from kdehpd.experiments.store import Store

from .meters import side_by_side
from .methods import reference_fit
from .tables import duration, section, table

_TITLE = "Where the time of `make reproduce` goes"
_RESULTS = Path(__file__).parents[1] / "results"


def measure(quick: bool, out: Path = _RESULTS) -> str:
    store = Store(out)
    run = store.manifest().runs[-1] if store.exists() else {}
    if "command_seconds" not in run or run["rows"] != len(rows := load_results(out)):
        return section(
            _TITLE,
            "Not measured: no single run computed all the trials in `results/store`. Remove that "
            "folder, and run `make reproduce` before `make bench`.",
        )
    wall, workers = run["command_seconds"], run["workers"]
    by_method = rows.groupby("method")["seconds"].agg(["size", "sum"])
    in_methods = rows["seconds"].sum() / workers
    parts = [
        (f"`{method}`", f"{count:,}", seconds / workers)
        for method, count, seconds in by_method.sort_values("sum", ascending=False).itertuples()
    ]
    parts += [
        ("Compiling, drawing, measuring and storing", "", run["seconds"] - in_methods),
        ("Start-up, summaries, figures and report", "", wall - run["seconds"]),
    ]
    lines = [[name, count, duration(spent), f"{spent / wall:.1%}"] for name, count, spent in parts]
    [reference] = side_by_side([reference_fit()], 1 if quick else 25)
    return section(
        _TITLE,
        f"The run took {duration(wall)} of wall time on {workers} workers (commit {run['commit']}; "
        f"{run['processor']}), of which {1 - in_methods / wall:.0%} was outside the methods. That "
        f"is as long as {wall / reference:,.0f} reference forest fits, at {duration(reference)} "
        "each. A method's time is the sum of its `seconds`, over the number of workers; the fit "
        "that `dcp_published` shares with `dcp` counts in both.",
        table(["Work", "Trials", "Time", "Share"], lines),
    )
