"""The hardware and software behind the figures."""

import os

from kdehpd.experiments.runner.environment import describe_environment

from .tables import duration, section, table


def describe_machine(seconds: float) -> str:
    """Return the report's last section, given how long the others took."""
    environment = describe_environment()
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    lines = [
        ("Processor", environment["processor"]),
        ("Memory", f"{memory / 1e9:.0f} GB"),
        ("Commit", environment["commit"]),
        ("Versions", ", ".join(map(" ".join, environment["versions"].items()))),
        ("This run took", duration(seconds)),
    ]
    return section("Machine", table(["Item", "Value"], lines))
