_target_: kdehpd.experiments.runner.dask_backend.DaskBackend
address: null # null starts a cluster of n_jobs workers on this machine, bound to loopback
timeout: 5 # seconds to wait for the scheduler
n_jobs: ${n_jobs}
