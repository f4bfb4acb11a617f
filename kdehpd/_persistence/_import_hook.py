"""Resolves the paths that released pickles name, for ``pickle.load`` and ``joblib.load``."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from .migrations import RELEASED_CLASSES, resolve_released_name

_MODULES = {path.rpartition(".")[0] for path in RELEASED_CLASSES}
_PACKAGES = {module.rsplit(".", depth)[0] for module in _MODULES for depth in (1, 2)} - {"kdehpd"}


class _ReleasedModuleImporter:
    """Supplies a released module that is gone, and the released names that a module has lost."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name not in _MODULES and name not in _PACKAGES:
            return None
        finders = (each for each in sys.meta_path if type(each).__module__ != __name__)
        spec: Any = next(filter(None, (each.find_spec(name, path) for each in finders)), None)
        if spec is None:
            return ModuleSpec(name, self, is_package=name in _PACKAGES)  # type: ignore[arg-type]
        if name in _MODULES and spec.loader is not None:
            spec.loader.create_module = self.create_module
        return spec

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        module = ModuleType(spec.name)
        if spec.name in _MODULES:
            vars(module)["__getattr__"] = partial(resolve_released_name, spec.name)
        return module

    def exec_module(self, module: ModuleType) -> None:
        """Run no code."""


def install_import_hook() -> None:
    """Put the importer first, since it also changes modules that still exist."""
    sys.meta_path.insert(0, _ReleasedModuleImporter())
