"""Methods that are built on another's fit (``meta.built_on``), so that it is made only once."""

from dataclasses import replace

from kdehpd._signatures import get_signature

from ..errors import UsageError
from ..store.manifest import MethodRecord
from .fingerprint import compute_digest
from .trial import MethodSpec


def link_to_bases(
    specs: list[MethodSpec], records: list[MethodRecord], base_names: dict[str, str]
) -> tuple[list[MethodSpec], list[MethodRecord]]:
    """Give each method in ``base_names`` its base, whose fingerprint then enters its own.

    A method whose ``base`` defaults to None runs by itself where that base is not listed, or where
    another method is built on it in turn.
    """
    specs_by_name = {spec.name: spec for spec in specs}
    records_by_name = {record.name: record for record in records}
    links = {
        name: base_name
        for name, base_name in base_names.items()
        if get_signature(specs_by_name[name].factory).parameters["base"].default is not None
        or (base_name in specs_by_name and name not in base_names.values())
    }
    for name, base_name in links.items():
        if base_name not in specs_by_name:
            raise UsageError(f"{name} is built on the fit of {base_name}: add that to methods.")
        if base_name in links:
            raise UsageError(f"{name} cannot be built on {base_name}, which has a base itself.")
        base_fingerprint = records_by_name[base_name].fingerprint
        base = specs_by_name[base_name] = replace(
            specs_by_name[base_name], fit_cache_key=base_fingerprint
        )
        spec, record = specs_by_name[name], records_by_name[name]
        specs_by_name[name] = replace(
            spec,
            base=base,
            raw_predictors=base.raw_predictors,
            sources=spec.sources | base.sources,
            versions=spec.versions | base.versions,
        )
        records_by_name[name] = replace(
            record, fingerprint=compute_digest([record.fingerprint, base_fingerprint])
        )
    return list(specs_by_name.values()), list(records_by_name.values())
