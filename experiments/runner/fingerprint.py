"""Fingerprints of everything that a trial's numbers depend on: config, data and code."""

import ast
import hashlib
import json
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from importlib import import_module, metadata, util
from pathlib import Path
from typing import Any, NamedTuple

from hydra.utils import get_object

from .instantiation import iter_targets
from .sources import Source, is_lazy_package, read_source

# Plotting, progress and persistence code, which affects no metric.
_EXCLUDED_MODULES = re.compile(
    r"matplotlib|(matplotlib\.pyplot"
    r"|kdehpd\.(plot|_progress|_persistence|experiments\.runner\.plot_data))(\..*)?"
)
_IMPORT_FUNCTIONS = {"import_module", "__import__"}


@dataclass(frozen=True)
class TracedCode:
    """The transitively imported source files, and the versions of the installed packages."""

    sources: dict[str, Source]
    versions: dict[str, str]

    def get_identity(self) -> list[dict[str, str]]:
        """Return the inputs of a fingerprint, which exclude file paths and formatting."""
        return [{name: source.code_hash for name, source in self.sources.items()}, self.versions]


class _Module(NamedTuple):
    source: Source
    imported: list[str]
    """Every name that it imports and that may be a module."""
    has_dynamic_imports: bool
    """Whether it calls ``import_module`` or ``__import__``."""


def compute_digest(content: Any) -> str:
    """Return a short hash of JSON-like content."""
    text = json.dumps(content, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def trace_code(config: dict[str, Any], *modules: str) -> TracedCode:
    """Trace the imports of every ``_target_`` in ``config``, and of ``modules``.

    Source is read for kdehpd, for the outermost target's package and for whatever is not
    installed, such as the user's modules. Other packages count by their version.
    """
    targets = [_get_target_module(target) for target in iter_targets(config)]
    traced_packages = {"kdehpd", *(name.partition(".")[0] for name in targets[:1])}
    code, queue, seen = TracedCode({}, {}), [*targets, *modules], set()
    while queue:
        name = queue.pop()
        package = name.partition(".")[0]
        if name in seen or package in sys.stdlib_module_names or _EXCLUDED_MODULES.fullmatch(name):
            continue
        seen.add(name)
        if package not in traced_packages and is_installed(package):
            code.versions[package] = _get_version(package)
            continue
        if (path := _get_source_file(name)) is not None:
            file_stat = path.stat()
            module = _read_module(name, path, (file_stat.st_mtime_ns, file_stat.st_size))
            code.sources[name] = module.source
            queue += module.imported
            if module.has_dynamic_imports:
                queue += _filter_module_names(_iter_strings(config))
        # Importing a module runs its packages too; the harness's only export load_results.
        if "." in name and not name.startswith("kdehpd.experiments."):
            queue.append(name.rpartition(".")[0])
    return code


@cache
def is_installed(package: str) -> bool:
    """Say whether a top-level module came from an installer, rather than from the user."""
    path = _get_source_file(package) or next(iter(_get_package_directories(package)), None)
    return path is not None and bool({"site-packages", "dist-packages"} & set(path.parts))


def _get_target_module(target: str) -> str:
    """Return the module in a target's name; within kdehpd, the module that defines it."""
    module_name = target.rpartition(".")[0]
    if target.startswith("kdehpd."):  # so that editing one baseline invalidates no other's trials
        return getattr(get_object(target), "__module__", module_name)
    while "." in module_name and _get_source_file(module_name) is None:
        module_name = module_name.rpartition(".")[0]
    return module_name


def _get_package_directories(name: str) -> list[Path]:
    """Return a package's directories, without importing it."""
    if name in sys.modules:
        return [Path(directory) for directory in getattr(sys.modules[name], "__path__", [])]
    parent, _, basename = name.rpartition(".")
    if parent:
        candidates = (directory / basename for directory in _get_package_directories(parent))
        return [path for path in candidates if path.is_dir()]
    spec = util.find_spec(name)
    return [Path(directory) for directory in (spec and spec.submodule_search_locations) or []]


def _get_source_file(name: str) -> Path | None:
    return _find_source_file_cached(name) if name.startswith("kdehpd.") else _find_source_file(name)


def _find_source_file(name: str) -> Path | None:
    parent, _, basename = name.rpartition(".")
    if name in sys.modules:
        origins = [getattr(sys.modules[name], "__file__", None)]
    elif parent:
        files = (f"{basename}.py", f"{basename}/__init__.py")
        origins = [path / file for path in _get_package_directories(parent) for file in files]
    else:
        origins = [getattr(util.find_spec(name), "origin", None)]
    return next((Path(origin) for origin in origins if origin and Path(origin).is_file()), None)


@cache
def _read_module(name: str, path: Path, file_version: tuple[int, int]) -> _Module:
    """Return a file's hashes and imports; ``file_version`` invalidates the cache on edits."""
    source, nodes = read_source(name, path)
    package = name if path.stem == "__init__" else name.rpartition(".")[0]
    identifiers = {node.attr for node in nodes if isinstance(node, ast.Attribute)}
    identifiers |= {node.id for node in nodes if isinstance(node, ast.Name)}
    imported = []
    for node in nodes:
        if isinstance(node, ast.Import):
            for alias in node.names:
                imported += [alias.name, *_find_attribute_modules(alias.name, identifiers)]
                if "." in alias.name and not alias.asname:  # "import a.b" also binds a
                    imported += _find_attribute_modules(alias.name.partition(".")[0], identifiers)
        elif isinstance(node, ast.ImportFrom):
            with suppress(ImportError):  # a relative import with no package above it
                base = util.resolve_name("." * node.level + (node.module or ""), package)
                imported.append(base)
                for alias in node.names:
                    imported += _find_imported_modules(base, alias.name)
                    imported += _find_attribute_modules(f"{base}.{alias.name}", identifiers)
    has_dynamic_imports = not is_lazy_package(name) and (
        bool(identifiers & _IMPORT_FUNCTIONS) or "importlib.import_module" in imported
    )
    if has_dynamic_imports:
        strings = [node.value for node in nodes if isinstance(node, ast.Constant)]
        imported += _filter_module_names(_iter_strings(strings), package)
    return _Module(source, imported, has_dynamic_imports)


def _find_imported_modules(package: str, name: str) -> list[str]:
    """Return the modules that ``from package import name`` may load."""
    if not is_lazy_package(package):
        return [f"{package}.{name}"]
    lazy_package = import_module(package)
    if name == "*":
        return [
            module
            for public_name in lazy_package.__all__
            for module in _find_imported_modules(package, public_name)
        ]
    if name not in lazy_package.__all__ or _get_source_file(f"{package}.{name}") is not None:
        return [f"{package}.{name}"]
    return [getattr(lazy_package, name).__module__]


def _find_attribute_modules(package: str, identifiers: set[str]) -> list[str]:
    """Return the modules that ``identifiers`` may load as attributes of a lazy package."""
    if not is_lazy_package(package):
        return []
    names = ["*"] if "getattr" in identifiers else identifiers & set(import_module(package).__all__)
    return [module for name in names for module in _find_imported_modules(package, name)]


def _iter_strings(content: Any) -> Iterator[str]:
    if isinstance(content, str):
        yield content
    elif isinstance(content, dict | list):
        for item in content.values() if isinstance(content, dict) else content:
            yield from _iter_strings(item)


def _filter_module_names(strings: Iterable[str], package: str = "") -> list[str]:
    """Return the strings that could be the name of a module, such as ``"mapie.regression"``."""
    names = (package + text if text.startswith(".") else text for text in strings)
    return [
        name for name in names if all(map(str.isidentifier, name.split("."))) and name != "__main__"
    ]


@cache
def get_distribution_names(package: str) -> list[str]:
    """Return the names under which an imported package is installed."""
    name = {"sklearn": "scikit-learn", "hydra": "hydra-core"}.get(package, package)
    try:
        return [metadata.metadata(name)["Name"]]
    except metadata.PackageNotFoundError:
        return _get_distributions_by_package().get(package, [])


@cache
def _get_version(package: str) -> str:
    return ",".join(map(metadata.version, get_distribution_names(package)))


_find_source_file_cached = cache(_find_source_file)
_get_distributions_by_package = cache(metadata.packages_distributions)
