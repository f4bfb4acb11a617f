# Mean sizes at 90% that others have published on the studies' splits and in their units.

# PCS_UQ/experiments/notebooks/width_table.tex in Unco3892/clear at 4370c0b.
- source: >-
    PCS-OOB (Agarwal, Xiao, Barter, Ronen, Fan and Yu, arXiv:2505.08784) is the mean over ten splits,
    which are our first ten replicates. It trains on all the rows that we divide between training and
    calibration, and calibrates out of bag, without the guarantee of a split. Its sets are single
    intervals.
  studies:
    airfoil: {method: PCS-OOB, size: 0.1344}
    california: {method: PCS-OOB, size: 0.2715}
    concrete_pcs: {method: PCS-OOB, size: 0.1721}
    energy: {method: PCS-OOB, size: 0.03023}
    insurance: {method: PCS-OOB, size: 0.1271}
    kin8nm: {method: PCS-OOB, size: 0.2825}
    parkinsons: {method: PCS-OOB, size: 0.2010}
    power: {method: PCS-OOB, size: 0.1389}

# A Review and Comparative Analysis of Univariate Conformal Regression Methods.
- source: >-
    CTI is the best of ten methods in Bao, Colombo, Manokhin, Cao and Luo (COPA 2025), Table 3, over 50
    random splits of the same sizes as ours, with other base models.
  studies:
    concrete: {method: CTI, size: 0.465}
    bike: {method: CTI, size: 0.722}
    bio: {method: CTI, size: 1.297}

# experiments/results/results/results_full.csv in ElSacho/Multivariate_Standardized_Residuals at e34bb9a.
- source: >-
    The published size is that of the best of five methods in the stored runs of Braun et al., as the
    mean over ten splits; our replicates are the first of those splits. We also train on the rows with
    which their networks stop early. Their taxi figure includes one odd run; the other nine average
    2.76. Their gap is the smallest of the five methods', and is estimated by their own classifier, so
    it compares with ours only roughly.
  studies:
    temperatures: {method: Local Gaussian, size: 1.071, gap: 0.017}
    price_and_place: {method: Local Gaussian, size: 1.004, gap: 0.025}
    protein_pair: {method: MVCS, size: 1.296, gap: 0.015}
    taxi: {method: C-HDR, size: 2.649, gap: 0.006}
