"""What the ``kdehpd`` command adds to the methods' own time, and what a second worker saves."""

import shutil
import sys
import sysconfig
from statistics import mean, median
from tempfile import TemporaryDirectory
from typing import NamedTuple

import pandas as pd

from kdehpd.experiments import load_results

from .meters import require, run_command
from .tables import duration, megabytes, number, section, table

_KDEHPD = shutil.which("kdehpd", path=sysconfig.get_path("scripts")) or "kdehpd"
_STUDY = "suite=paper", "study=bimodal", "report=false"


class Run(NamedTuple):
    wall: float
    in_methods: float
    """The seconds of all trials' fit, conformalize and predict_set."""
    memory: float
    numbers: pd.DataFrame


def measure(quick: bool) -> str:
    few, many = (1, 5) if quick else (5, 500)
    _run(1, workers=1)  # compiles
    short_alone, short_pair = _run(few, workers=1), _run(few, workers=2)
    # One worker runs between two runs of two, so that a drift in the machine's speed cancels.
    before, alone, after = (_run(many, workers) for workers in (2, 1, 2))
    require(before.numbers.equals(alone.numbers), "Two workers gave other numbers than one.")
    pair_wall = mean([before.wall, after.wall])

    extra_alone, extra_pair = alone.wall - short_alone.wall, pair_wall - short_pair.wall
    extra_in_methods = alone.in_methods - short_alone.in_methods
    extra_trials = len(alone.numbers) - len(short_alone.numbers)
    times = {
        f"A run of {many} replicates: one worker, two workers": (alone.wall, pair_wall),
        f"The same, less a run of {few} replicates": (extra_alone, extra_pair),
        f"A run of {few} replicates: one worker, two workers": (short_alone.wall, short_pair.wall),
        "A further trial, on one worker: outside its method, inside it": (
            (extra_alone - extra_in_methods) / extra_trials,
            extra_in_methods / extra_trials,
        ),
        "`kdehpd --help`, `import sklearn.ensemble`": _help_and_import(1 if quick else 3),
    }
    lines = [[name, *map(duration, two), number(two[0] / two[1])] for name, two in times.items()]
    memories = alone.memory, short_alone.memory
    name = f"Peak resident memory, on one worker: {many} replicates, {few} replicates"
    lines.append([name, *map(megabytes, memories), number(memories[0] / memories[1])])
    return section(
        "The harness",
        f"Wall time of `kdehpd {' '.join(_STUDY)}`, from start to exit, with its code already "
        "compiled. The short run is nearly all start-up. The time outside a method goes to drawing "
        "data, measuring sets against the true distribution, storing and summarising.",
        table(["Compared", "First", "Second", "Ratio"], lines),
        f"The long run on two workers is the mean of {duration(before.wall)} and "
        f"{duration(after.wall)}, measured before and after the run on one.",
    )


def _run(replicates: int, workers: int) -> Run:
    with TemporaryDirectory() as out:
        options = f"replicates={replicates}", f"n_jobs={workers}", f"out={out}"
        usage = run_command(_KDEHPD, *_STUDY, *options)
        rows = load_results(out)
    return Run(usage.wall, rows["seconds"].sum(), usage.memory, rows.drop(columns="seconds"))


def _help_and_import(rounds: int) -> tuple[float, float]:
    commands = [(_KDEHPD, "--help"), (sys.executable, "-c", "import sklearn.ensemble")]
    walls = [[run_command(*command).wall for command in commands] for _ in range(rounds)]
    helping, importing = zip(*walls, strict=True)
    return median(helping), median(importing)
