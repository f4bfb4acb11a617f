"""Which files under ``out`` are ours, and whether they still describe the store."""

import json
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import UsageError
from ..files import write_atomically
from ..store import Store
from ..store.manifest import Manifest

# Output is often shared or committed without its store, so each main file is recognised by a
# piece of text that kdehpd always writes into it.
_SIGNATURES = {
    "summary.csv": b"study,method,metric,value,se,replicates,failed,",
    "replication.csv": b"table,study,method,metric,published,value,se,verdict,",
    "report.md": b"<details><summary>Resolved config</summary>",
    "report.html": b"<details><summary>Resolved config</summary>",
}
_TABLES_AND_FIGURES = ("tables/*.csv", "tables/*.md", "tables/*.tex", "figures/*.p[nd][gf]")


def check_output_directory(store: Store) -> None:
    """Refuse an ``out`` in which a run could overwrite a file of the user's own."""
    at_risk = {name for name in _SIGNATURES if (store.out / name).exists()}
    at_risk |= {name for name in ("tables", "figures") if (store.out / name).is_file()}
    if not store.exists():
        at_risk |= _tables_and_figures(store.out)
    if foreign := sorted(at_risk - _our_files(store)):
        raise UsageError(
            f"{store.out / foreign[0]} was not written by kdehpd, and a run in {store.out} could "
            "overwrite it. Move it, or choose another out."
        )


def begin_run(store: Store, manifest: Manifest, adds_trials: bool) -> Manifest:
    """Set aside what a command will outdate, and return the manifest that it should store.

    Call it before that manifest is written: a run that dies then leaves no summary at all, rather
    than another command's. The files move to ``store/earlier``, in case they have no other copy.
    """
    earlier = store.manifest() if store.exists() else None
    if earlier:
        manifest = _with_skipped_jobs(manifest, earlier)
    if adds_trials or earlier is None or _request(earlier) != _request(manifest):
        drawn = _our_files(store)
        # Without a store, nothing can draw a skipped study's tables and figures again.
        staying = drawn - set(_SIGNATURES) if manifest.skipped and not earlier else set()
        for name in drawn - staying:
            aside = store.folder / "earlier" / name
            aside.parent.mkdir(parents=True, exist_ok=True)
            (store.out / name).replace(aside)
        _record(store, [])
    return manifest


def save(store: Store, files: dict[str, str | bytes], replaces_all: bool) -> None:
    """Write files under ``out``; if they are all that there should be, remove our other ones."""
    earlier = _recorded(store)
    for name in set(files) - _our_files(store):
        if (store.out / name).exists():
            _rescue(store, name)
    _record(store, earlier | set(files))  # first, so that a crash leaves no file unaccounted for
    for name, content in files.items():
        write_atomically(store.out / name, content)
    if replaces_all:
        for name in earlier - set(files):
            (store.out / name).unlink()
        _record(store, files)


def _rescue(store: Store, name: str) -> None:
    """Move aside a file that may be the user's; the clash shows only once the trials are done."""
    (store.folder / "replaced").mkdir(exist_ok=True)
    kept = Path(tempfile.mkdtemp(dir=store.folder / "replaced")) / Path(name).name
    (store.out / name).replace(kept)
    print(f"{store.out / name} was in the way of the report, and is now {kept}.", file=sys.stderr)


def _with_skipped_jobs(manifest: Manifest, earlier: Manifest) -> Manifest:
    """Keep a skipped study's stored jobs, if both commands ran one suite at its own settings."""
    same_suite = manifest.title and manifest.title == earlier.title
    if not same_suite or not all(job.as_packaged and not job.seed for job in manifest.jobs):
        return manifest
    kept = [job for job in earlier.jobs if job.study in manifest.skipped and not job.seed]
    return replace(manifest, jobs=[*manifest.jobs, *kept])


def _request(manifest: Manifest) -> Any:
    """Return what decides the drawn files; a fingerprint stands for the configs behind it."""
    jobs = [
        replace(job, arguments=[], config={}, methods=[replace(m, config={}) for m in job.methods])
        for job in manifest.jobs
    ]
    return manifest.title, manifest.sections, jobs, list(manifest.skipped), manifest.display


def _our_files(store: Store) -> set[str]:
    """Return the files under ``out`` that kdehpd wrote."""
    signed = {
        name
        for name, signature in _SIGNATURES.items()
        if (store.out / name).is_file() and signature in (store.out / name).read_bytes()
    }
    if signed & {"report.md", "report.html"} and not store.exists():
        signed |= _tables_and_figures(store.out)
    return signed | _recorded(store)


def _tables_and_figures(out: Path) -> set[str]:
    paths = (path for pattern in _TABLES_AND_FIGURES for path in out.glob(pattern))
    return {path.relative_to(out).as_posix() for path in paths}


def _recorded(store: Store) -> set[str]:
    with suppress(OSError, ValueError, TypeError):
        names = json.loads((store.folder / "drawn.json").read_bytes())
        out = store.out.resolve()
        paths = {name: (store.out / name).resolve() for name in names}
        return {name for name, path in paths.items() if path.is_file() and out in path.parents}
    return set()


def _record(store: Store, names: Iterable[str]) -> None:
    write_atomically(store.folder / "drawn.json", json.dumps(sorted(names)))
