"""How each method's time and memory grow with ten times the rows."""

import math

from .meters import peak_memory, side_by_side
from .tables import duration, megabytes, number, section, table
from .workloads import METHODS, ON_FORESTS, draw, least_squares, own_forest, whole_method

_ON_LEAST_SQUARES = ["KDE-HPD", "KDE-HPD exact", "Signed", "Normal"]


def measure(quick: bool) -> str:
    times, memory = [], []
    for name in METHODS:
        # The quick methods need many rows before their fixed costs stop hiding the growth.
        is_quick = name in _ON_LEAST_SQUARES
        n_rows = (10_000 if is_quick else 500) // (5 if quick else 1)
        draws = [draw(n, n) for n in (n_rows, 10 * n_rows)]
        works = [whole_method(name, data) for data in draws]
        works[0]()  # compiles
        peaks = [peak_memory(work) for work in works]
        if is_quick:
            works += [least_squares(data) for data in draws]
        elif name in ON_FORESTS:
            works += [own_forest(name, data) for data in draws]
        rounds = 1 if quick else 21 if is_quick else 3
        small, large, *bare = side_by_side(works, rounds, warm_up=False)

        start, base = [name, f"{n_rows:,}"], number(bare[1] / bare[0]) if bare else "-"
        growths = [number(large / small), base, number(n_log_n_growth(n_rows))]
        times.append([*start, duration(small), duration(large), *growths])
        memory.append([*start, *map(megabytes, peaks), number(peaks[1] / peaks[0])])
    return section(
        "Ten times the rows",
        "There are n rows in each of the three parts.",
        table(["Method", "n", "Time at n", "At 10 n", "Growth", "Base model's", "n log n"], times),
        "Memory is the peak by `tracemalloc`, which sees Python's and numpy's memory but not the "
        "nodes of scikit-learn's trees.",
        table(["Method", "n", "Memory at n", "At 10 n", "Growth"], memory),
    )


def n_log_n_growth(n: int) -> float:
    """Return the factor by which n log n grows when n grows tenfold."""
    return 10 * math.log(10 * n) / math.log(n)
