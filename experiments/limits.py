"""The most that one command takes on, so that a slip of the finger is refused at once."""

from .errors import UsageError

MOST_JOBS = 1_000
MOST_ROWS = 2_000_000
MOST_SIMULATED_ROWS = 10_000_000
MOST_SIMULATED_COLUMNS = 10_000
MOST_SIMULATED_CELLS = 100_000_000
MOST_WORKERS = 256


def check_jobs(count: int) -> None:
    """Refuse a sweep with too many combinations of values."""
    if count > MOST_JOBS:
        raise UsageError(
            f"The sweep has more than {MOST_JOBS:,} combinations of values, which is the limit. "
            "Sweep fewer; for more draws, raise replicates."
        )


def check_rows(count: int) -> None:
    """Refuse a command whose trials would not fit in memory for the summary."""
    if count > MOST_ROWS:
        raise UsageError(
            f"The command asks for {count:,} trials or more (replicates times methods times "
            f"settings), and the limit is {MOST_ROWS:,}. Lower replicates, or split the command."
        )


def check_simulated_size(rows: int, columns: int) -> None:
    """Refuse a draw that would not fit in a worker's memory."""
    if rows > MOST_SIMULATED_ROWS:
        raise UsageError(
            f"study.n_train, study.n_cal and study.n_test come to {rows:,} rows, and the limit "
            f"of a simulation is {MOST_SIMULATED_ROWS:,}."
        )
    if columns > (most := min(MOST_SIMULATED_COLUMNS, MOST_SIMULATED_CELLS // rows)):
        raise UsageError(
            f"study.n_predictors and study.n_noise come to {columns:,} columns, and the limit "
            f"with {rows:,} rows is {most:,}."
        )
