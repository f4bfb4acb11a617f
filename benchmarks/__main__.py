"""Run the benchmarks and write their report as Markdown."""

import argparse
import os
import shlex
import sys
import time
from importlib import import_module
from pathlib import Path

from .machine import describe_machine

# Each is a module with ``measure(quick) -> str``, which returns its section of the report.
SECTIONS = [
    "peers",
    "methods",
    "default",
    "routines",
    "conditions",
    "serving",
    "large",
    "growth",
    "reading",
    "harness",
    "reproduce",
]
_BY_NAME_ALONE = ["joint"]  # which `make joint` runs
_THREAD_SETTINGS = ["OMP", "OPENBLAS", "MKL", "NUMBA"]


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--out", type=Path, help="also write the report to this file")
    parser.add_argument(
        "--only", action="append", choices=SECTIONS + _BY_NAME_ALONE, help="run this section alone"
    )
    parser.add_argument("--quick", action="store_true", help="check that it runs, on small sizes")
    arguments = parser.parse_args()
    # Before numpy loads, which is why the sections are imported below. Subprocesses inherit it.
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREAD_SETTINGS})

    start = time.perf_counter()
    parts = [
        "# Speed",
        f"Written by `{parser.prog} {shlex.join(sys.argv[1:])}".rstrip() + "`. The two sides of "
        "each ratio take turns in one run, on one thread. Unless a section says otherwise, a time "
        "is a median of CPU times after a warm-up.",
    ]
    if arguments.quick:
        parts.append("**A quick run: its sizes are too small for the figures to mean much.**")
    print(*parts, sep="\n\n", end="\n\n", flush=True)
    for name in arguments.only or SECTIONS:
        parts.append(import_module(f".{name}", __package__).measure(arguments.quick))
        print(parts[-1], end="\n\n", flush=True)
    parts.append(describe_machine(time.perf_counter() - start))
    print(parts[-1])
    if arguments.out:
        arguments.out.parent.mkdir(parents=True, exist_ok=True)
        arguments.out.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
