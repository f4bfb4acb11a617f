"""The commit, processor and package versions of a run, for its report."""

import json
import os
import platform
import re
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

import kdehpd

from .fingerprint import get_distribution_names

_PACKAGES = (
    *("kdehpd", "numpy", "scipy", "scikit-learn", "pandas", "numba", "quantile-forest"),
    *("hydra-core", "joblib", "matplotlib", "mapie", "crepes", "distributed"),
)


def describe_environment(imported_versions: dict[str, str] | None = None) -> dict[str, Any]:
    """Return the commit, the processor, and the versions of Python and the packages.

    ``imported_versions`` has the versions of further packages, by the names that code imports.
    """
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    for name, version in (imported_versions or {}).items():
        if name in ("R", *_PACKAGES) or name.startswith("R package "):
            versions[name] = version
        elif version:
            versions |= {key: metadata.version(key) for key in get_distribution_names(name)}
    processor = f"{_get_processor_name()}, {os.cpu_count()} cores, {platform.system()}"
    return {"commit": _get_commit(), "processor": processor, "versions": versions}


def _get_commit() -> str:
    checkout = Path(kdehpd.__file__).parents[1]
    with suppress(OSError, subprocess.SubprocessError):
        if (checkout / ".git").exists():
            directories = ("kdehpd", "baselines", "experiments", "conf")
            changed = _run_git(checkout, "status", "--porcelain", "--", *directories)
            commit = _run_git(checkout, "rev-parse", "--short=12", "HEAD")
            return f"{commit} with changes" if changed else commit
    with suppress(metadata.PackageNotFoundError, KeyError):
        origin = json.loads(metadata.distribution("kdehpd").read_text("direct_url.json") or "{}")
        return str(origin["vcs_info"]["commit_id"][:12])
    return "unknown"


def _run_git(checkout: Path, *arguments: str) -> str:
    command = ["git", "--no-optional-locks", "-C", str(checkout), *arguments]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


def _get_processor_name() -> str:
    with suppress(OSError):
        if match := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return match[1]
    return platform.processor() or platform.machine()
