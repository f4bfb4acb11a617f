title: The paper's two theorems, tested
sections: [theory]
display:
  aims: >-
    To test the two theorems of Sampson and Chan (arXiv:2406.08366) on their method, KDE-HPD. The first
    says that its sets cover with at least the level. The second bounds their Hausdorff distance to the
    oracle by a multiple of h + sqrt(log n / (n h)) for a bandwidth h, where the density is not flat at the
    cut-off and the models converge at least as fast. Up to the logarithm, that is a slope of -1/3 on log
    axes for the bandwidth "paper", and of -1/5 for "silverman". A steeper slope agrees with the bound.
parts:
  # Independent rows, as the theorems assume, so the bimodal errors toss a coin per row.
  coverage:
    - study=symmetric,skewed,bimodal,student
    - ++study.error.exact_shares=false
    - study.n_cal=20,50,100,200,500,1000,2000,5000
    - methods=[kde_hpd,kde_hpd_exact]
    - replicates=1000
  convergence:
    - study=symmetric,skewed,bimodal
    - ++study.error.exact_shares=false
    - study.n_cal=250,1000,4000,16000,64000
    - study.n_train=${study.n_cal}
    - study.models.bandwidth=paper,silverman
    - methods=[kde_hpd]
    - replicates=300
