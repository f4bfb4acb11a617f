_target_: kdehpd.experiments.runner.joblib_backend.JoblibBackend
n_jobs: ${n_jobs}
