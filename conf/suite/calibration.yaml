title: Small, shifted and drifting data
sections: [parts]
display:
  aims: >-
    To measure prediction sets where the usual split into training and calibration rows serves badly.
    few_rows and small_tables set cross-conformal sets beside one split and beside published sizes; with
    few calibration rows, rounding up the conformal rank makes a split cover more than the level, which
    accounts for part of its size. In shift, the test rows come from a new population, and the methods
    share one fit that assumes a constant scale. In streams, responses arrive in batches and no model is
    refitted. In drift, drift_test watches a static method at a false-alarm rate of 0.01; where the scale
    stays at 1, every alarm is false. diagnostics sets the estimated conditional gap beside the true one.
# In each part, sizes are divided by those of its first method.
parts:
  few_rows:
    - study=bimodal,housing
    - study.n_train=75
    - study.n_cal=25
    - methods=[kde_hpd_auto,kde_hpd_cross]
    - replicates=30
  small_tables:
    - study=airfoil,concrete_pcs,energy,insurance
    - methods=[kde_hpd_cross]
  shift: [study=tilted, replicates=100]
  streams:
    - study=noise_jump,bike_stream
    - methods=[kde_hpd_auto,kde_hpd_online,mapie_aci]
  drift:
    - study=noise_jump
    - study.after.scale=1,1.5,4
    - methods=[kde_hpd_exact]
    - replicates=400
  diagnostics:
    - study=symmetric,heteroscedastic,bowtie,switch
    - study.n_test=2000
    - study.diagnostics=true
    - methods=[kde_hpd_exact,cqr]
    - replicates=5
