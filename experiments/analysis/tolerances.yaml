# The bands behind the verdicts, and those that a full run must meet.
#
# A rule applies to the cells that match its method, study and metric (each a list of patterns; any,
# if left out), and in each list the first that applies counts. Its band lies around `value`, by
# default the paper's: `absolute`, `relative` or combined `standard_errors` on each side, or
# `ratio_between` two multiples. Or it is simply `between` two numbers.

min_replicates: 200 # for a verdict
monte_carlo_errors: 4 # a match within this many combined standard errors is within_error
paper_replicates: # a run with as many is a full run
  {symmetric: 1000, skewed: 1000, bimodal: 1000, heteroscedastic: 1000, bowtie: 1000,
   housing: 200, nhanes: 2000, nhanes_scaled: 2000}

simulations: &simulations [symmetric, skewed, bimodal, heteroscedastic, bowtie]
first_four: &first_four [symmetric, skewed, bimodal, heteroscedastic]
sizes: &sizes [size, median_size]
conformal: &conformal [kde_hpd_exact, hpd_split, chr, dcp, cqr]

# Each method's twin: its variant that follows the authors' scripts. A second name occurs only in stored runs.
twins:
  kde_hpd: [kde_hpd_published]
  dcp: [dcp_published]
  cqr: [cqr_published, cqr_stumps]
  chr: [chr_published, chr_calibration_range]
  hpd_split: [hpd_split_published]

# What sets a method apart from its twin; report/causes.yaml explains each.
causes:
  - {method: [kde_hpd], study: [housing], cause: housing_scale}
  - {method: [kde_hpd], cause: mirrored_levels}
  - {method: [dcp], cause: dcp_size}
  - {method: [cqr], cause: ranger_stumps}
  - {method: [chr], cause: chr_range}
  - {method: [hpd_split], cause: hpd_split_sets}

# Table 7 prints 0.05 here and 0.005 for the other four methods. As printed, it would make any value
# look close.
misprinted_errors:
  - {method: [chr], study: [housing], metric: ["coverage:no_air"], se: 0.005}

# How near to the paper a method, or its twin, must be. Each band is the same on both sides, and
# none is widened to take in a known cause.
agreement:
  - {metric: ["coverage:*"], study: [housing], absolute: 0.03}
  - {metric: ["coverage*"], absolute: 0.01}
  - {method: [kde_hpd], study: *first_four, standard_errors: 4}
  - {method: [kde_hpd], study: [bowtie], relative: 0.05}
  - {method: [kde_hpd], study: [housing], relative: 0.10}
  - {method: [kde_hpd], relative: 0.005}
  - {method: [dcp], study: *simulations, relative: 0.015}
  - {method: [dcp], relative: 0.03}
  - {method: [chr, cqr], study: *simulations, relative: 0.05}
  - {method: [chr, cqr], relative: 0.08}
  - {method: [hpd_split], relative: 0.10}
  - {method: [normal], relative: 0.002}

# Published numbers that are not the method's. Each is explained if all the cells of its `evidence`
# agree with the paper. Such a cell is the slip's own, with the given fields replaced.
slips:
  # CQR's line of Table 7 is KDE-HPD's, to within 0.001.
  - {cause: cqr_groups, method: [cqr], study: [housing], metric: ["coverage:*"], evidence: [{method: kde_hpd_published}]}
  # The coverage of all rows and that of women leave one value for men, which is not the paper's.
  - {cause: normal_male, method: [normal], metric: ["coverage:male"], evidence: [{metric: coverage}, {metric: "coverage:female"}]}

# The value that a correct implementation should give. None comes from the run being judged. A cell
# that has no rule here can only match or differ.
expected:
  # From theory: a conformal set covers between the level and the level plus 1/(n + 1). The bands add
  # Monte Carlo error, and room above for scores with ties. kde_hpd and normal have no guarantee.
  - {method: *conformal, study: *simulations, metric: [coverage], between: [0.895, 0.912]}
  - {method: *conformal, study: [housing], metric: [coverage], between: [0.890, 0.920]}
  - {method: [kde_hpd, normal], metric: [coverage], value: 0.9, absolute: 0.01}

  # From the authors' scripts (maxsampson/KDE-HPD at 513cdd7), run outside this project with one cause
  # removed. KDE-HPD: the levels not mirrored, 1,000 replicates.
  - {method: [kde_hpd], study: [symmetric], metric: [size], value: 3.296, relative: 0.015}
  - {method: [kde_hpd], study: [skewed], metric: [size], value: 8.625, relative: 0.015}
  - {method: [kde_hpd], study: [bimodal], metric: [size], value: 6.935, relative: 0.015}
  - {method: [kde_hpd], study: [heteroscedastic], metric: [size], value: 1.451, relative: 0.015}
  # CQR: ranger made to try both predictors; standard error 3.6.
  - {method: [cqr], study: [housing], metric: [size], value: 231.9, relative: 0.08}
  # HPD-split: the true length of its sets, with no gap filled.
  - {method: [hpd_split], study: [bowtie], metric: [size], value: 12.1, relative: 0.10}
  # DCP: its conformal set contains the published interval, so it is no smaller. Clipped to the extreme
  # fitted quantiles it was 1 to 5% larger; ours goes on beyond them, most often on housing.
  - {method: [dcp], study: *simulations, metric: *sizes, ratio_between: [1, 1.06]}
  - {method: [dcp], study: [housing], metric: *sizes, ratio_between: [1, 1.12]}

  # From the paper's other two cells, for 2,458 men and 2,649 women:
  # (0.903 * 5107 - 0.916 * 2649) / 2458.
  - {method: [normal], metric: ["coverage:male"], value: 0.889, absolute: 0.01}

  # From a run of our own methods on other splits and on the libraries' forests, since nobody else has
  # measured these. They catch a method that breaks, but not one that was wrong from the start. Each has
  # the width of the cell's band under `agreement`. At 83dc5f7:
  #   kdehpd study=housing seed=1 'methods=[hpd_split,chr,cqr,kde_hpd]'
  # The same forests now need study.models.forest=library.
  - {method: [hpd_split], study: [housing], metric: [size], value: 275.4, relative: 0.10}
  - {method: [hpd_split], study: [housing], metric: [median_size], value: 228.1, relative: 0.10}
  - {method: [hpd_split], study: [housing], metric: ["coverage:air"], value: 0.890, absolute: 0.03}
  - {method: [hpd_split], study: [housing], metric: ["coverage:expensive"], value: 0.706, absolute: 0.03}
  - {method: [hpd_split], study: [housing], metric: ["coverage:no_air"], value: 0.947, absolute: 0.03}
  - {method: [chr], study: [housing], metric: [size], value: 264.4, relative: 0.08}
  - {method: [chr], study: [housing], metric: [median_size], value: 203.5, relative: 0.08}
  - {method: [chr], study: [housing], metric: ["coverage:air"], value: 0.907, absolute: 0.03}
  - {method: [chr], study: [housing], metric: ["coverage:expensive"], value: 0.845, absolute: 0.03}
  - {method: [chr], study: [housing], metric: ["coverage:no_air"], value: 0.899, absolute: 0.03}
  - {method: [cqr], study: [housing], metric: [median_size], value: 190.5, relative: 0.08}
  - {method: [cqr], study: [housing], metric: ["coverage:air"], value: 0.897, absolute: 0.03}
  - {method: [cqr], study: [housing], metric: ["coverage:expensive"], value: 0.781, absolute: 0.03}
  - {method: [cqr], study: [housing], metric: ["coverage:no_air"], value: 0.945, absolute: 0.03}
  - {method: [kde_hpd], study: [housing], metric: [size], value: 321.0, relative: 0.10}
  - {method: [kde_hpd], study: [housing], metric: [median_size], value: 229.8, relative: 0.10}
  - {method: [kde_hpd], study: [housing], metric: ["coverage:air"], value: 0.895, absolute: 0.03}
  - {method: [kde_hpd], study: [housing], metric: ["coverage:expensive"], value: 0.832, absolute: 0.03}
  - {method: [kde_hpd], study: [housing], metric: ["coverage:no_air"], value: 0.912, absolute: 0.03}

# What a full run must show, whatever the verdicts. A rule takes the cell's `band` from one of the lists
# above, or has its own.
required:
  - {method: [kde_hpd_published, dcp_published, chr, normal], metric: [size], band: agreement}
  - {method: [cqr], study: *simulations, metric: [size], band: agreement}
  - {method: [hpd_split], study: *first_four, metric: [size], band: agreement}
  - {method: [kde_hpd], study: *first_four, metric: [size], band: expected}
  - {method: [cqr], study: [housing], metric: [size], band: expected}
  - {method: [dcp], metric: [size], band: expected}
  - {method: *conformal, study: *simulations, metric: [coverage], band: expected}
  - {method: *conformal, study: [housing], metric: [coverage], band: expected}
  # Filled gaps enlarged the published sets, so ours may be much smaller, but not much larger.
  - {method: [hpd_split], study: [bowtie, housing], metric: [size], ratio_between: [0, 1.10]}
