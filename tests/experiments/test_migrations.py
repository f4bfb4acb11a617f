"""Stored runs whose manifests name import paths that have since moved."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from kdehpd.experiments import load_results
from kdehpd.experiments.runner.instantiation import locate_target
from kdehpd.experiments.store import Store
from kdehpd.experiments.store.migrations import migrate_paths

# Every path under kdehpd.experiments in the packaged configs of version 0.3.0.
OLD_TARGETS = """
    calibrations.cross.CrossConformal calibrations.online.Online calibrations.weighted.Weighted
    data.function.FunctionStudy data.joint_scenarios.banana data.joint_scenarios.eight
    data.joint_scenarios.orbit data.joint_tables.joint_table_study data.oracle.Oracle
    data.user_file.file_study data.pcs_uq.pcs_uq_study data.public.public_study
    data.shifted.ShiftedSimulation data.simulation.Simulation data.streams.ChangingSimulation
    data.streams.TableInOrder run.dask_backend.DaskBackend run.joblib_backend.JoblibBackend
"""


@pytest.mark.parametrize("target", OLD_TARGETS.split())
def test_old_target_resolves_and_migration_is_idempotent(target):
    migrated = migrate_paths(f"kdehpd.experiments.{target}")
    assert callable(locate_target(migrated))
    assert migrate_paths(migrated) == migrated


def test_format_1_run_is_migrated_on_read_and_can_be_extended(kdehpd):
    shutil.copytree(Path(__file__).parent / "stored/format1", "out")
    manifest_bytes = Path("out/store/manifest.json").read_bytes()
    for job in Store("out").manifest().jobs:
        assert job.config["_target_"] == "kdehpd.experiments.datasets.simulation.Simulation"
    assert Path("out/store/manifest.json").read_bytes() == manifest_bytes
    old_trials = load_results("out", all_rows=True)
    result = kdehpd("study=symmetric", "methods=[normal]", "replicates=2")
    assert result.status == 0
    assert f"{len(old_trials)} stored trials are from other settings" in result.out
    all_trials = load_results("out", all_rows=True)
    retained = all_trials[all_trials["fingerprint"].isin(old_trials["fingerprint"])]
    pd.testing.assert_frame_equal(retained[list(old_trials)].reset_index(drop=True), old_trials)


def test_bundle_of_an_old_run_uses_the_current_paths(kdehpd, write_file, monkeypatch):
    write_file("method/ideal.yaml", "_target_: kdehpd.experiments.datasets.oracle.Oracle")
    kdehpd("study=symmetric", "methods=[ideal]", "replicates=2")
    manifest = Path("out/store/manifest.json")
    manifest.write_text(manifest.read_text().replace("experiments.datasets.", "experiments.data."))
    assert kdehpd("--bundle", "out", defaults=()).status == 0
    monkeypatch.chdir("out/bundle")
    result = kdehpd("suite=rerun")
    assert result.status == 0
    assert "agree with the first run's" in result.out
