# Why published numbers differ from the described methods. In the text, {ours[STUDY METHOD METRIC]}
# is this run's number and {paper[...]} the published one; a cause is shown if the run has them all.
# A `brief` stands beside each verdict that has this cause.

mirrored_levels:
  title: On skewed and bimodal errors, KDE-HPD is better than its paper reports
  brief: mirrored quantile levels
  text: >-
    KDE-HPD's intervals end at quantiles of the scores, which are the standardised residuals. The
    authors' scripts find the levels of those quantiles on the negated scores, and apply them to the
    scores without reflecting them. With these mirrored levels, skewed or unequal modes get each
    other's tails. Doing the same, we get a mean
    size of {ours[bimodal kde_hpd_published size]} on bimodal errors and
    {ours[skewed kde_hpd_published size]} on skewed ones, beside the paper's
    {paper[bimodal kde_hpd size]} and {paper[skewed kde_hpd size]}. Algorithm 1 as the paper describes
    it gives {ours[bimodal kde_hpd size]} and {ours[skewed kde_hpd size]}.
  command: kdehpd -m study=bimodal,skewed 'methods=[kde_hpd,kde_hpd_published]'

housing_scale:
  title: On house prices, a deep scale forest makes KDE-HPD's sets large
  brief: a shallow scale forest, and mirrored quantile levels
  text: >-
    Algorithm 1 gives a mean size of {ours[housing kde_hpd size]}, beside the paper's
    {paper[housing kde_hpd size]}. HPD-split, CHR, CQR and DCP give {ours[housing hpd_split size]},
    {ours[housing chr size]}, {ours[housing cqr size]} and {ours[housing dcp size]}. Our scale forest
    grows deep trees on 140 residuals, so the scale follows their noise. The authors' forest stops at about ten
    leaves a tree, and on that forest Algorithm 1 gives {ours[housing kde_hpd_shallow_scale size]}.
    The scripts' mirrored levels then raise it to {ours[housing kde_hpd_published size]}, so the
    published size reflects two effects that nearly cancel. The smaller sets have a price: they cover
    {ours[housing kde_hpd_shallow_scale coverage:expensive]} of the expensive houses, where the paper
    has {paper[housing kde_hpd coverage:expensive]} and the mirrored levels give
    {ours[housing kde_hpd_published coverage:expensive]}.
  command: kdehpd suite=housing_scale

reused_calibration:
  title: Algorithm 1 covers slightly less than its theorem says
  text: >-
    It picks its quantile levels from the same calibration scores that it then ranks, so the
    exchangeability argument does not carry over exactly. With normal errors its true coverage is
    {ours[symmetric kde_hpd true_coverage]}. Learning the density from training residuals restores
    the guarantee: {ours[symmetric kde_hpd_exact true_coverage]}, with a mean size of
    {ours[symmetric kde_hpd_exact size]} in place of {ours[symmetric kde_hpd size]}.
  command: kdehpd study=symmetric 'methods=[kde_hpd,kde_hpd_exact]'

dcp_size:
  title: DCP's published size and coverage belong to two different sets
  brief: the size of an inner interval
  text: >-
    The authors' script measures coverage on the set that DCP's score defines, but size on a shorter
    interval, between the fitted quantiles that lie strictly inside the threshold.
    With normal errors that inner interval has size {ours[symmetric dcp_published size]},
    beside the paper's {paper[symmetric dcp size]}, and true coverage
    {ours[symmetric dcp_published true_coverage]}, which is how it can be shorter than the oracle. The
    set that the score defines has size {ours[symmetric dcp size]} and true coverage
    {ours[symmetric dcp true_coverage]}.
  command: kdehpd study=symmetric 'methods=[dcp,dcp_published,oracle]'

ranger_stumps:
  title: CQR's housing forest was shallow
  brief: shallow forests
  text: >-
    With two predictors, R's ranger draws one of them at each node and stops when that one is constant,
    which leaves about ten leaves a tree. On a forest grown that way, CQR's mean and median sizes are
    {ours[housing cqr_published size]} and {ours[housing cqr_published median_size]}, beside the paper's
    {paper[housing cqr size]} and {paper[housing cqr median_size]}. On a forest that tries both
    predictors they are {ours[housing cqr size]} and {ours[housing cqr median_size]}.
  command: kdehpd study=housing 'methods=[cqr,cqr_published]'

cqr_groups:
  title: CQR's line of Table 7 repeats KDE-HPD's coverage
  brief: the paper repeats another method's line
  text: >-
    The script computes that line from KDE-HPD's coverage matrix, so for expensive houses the paper has
    {paper[housing cqr coverage:expensive]} for both. CQR's own coverage there is
    {ours[housing cqr_published coverage:expensive]} on a forest like the authors', and
    {ours[housing cqr coverage:expensive]} on ours.
  command: kdehpd study=housing 'methods=[cqr,cqr_published]'

chr_range:
  title: CHR's sets could not reach the cheapest houses
  brief: a narrower range of prices
  text: >-
    The scripts take the range of y from the calibration rows, so a price outside it is never covered,
    and many of the cheapest houses have no air conditioning. With that range we cover
    {ours[housing chr_published coverage:no_air]} of those houses, at a mean size of
    {ours[housing chr_published size]}, beside the paper's {paper[housing chr coverage:no_air]}
    and {paper[housing chr size]}. With sets that stay valid beyond the range, it is
    {ours[housing chr coverage:no_air]} at {ours[housing chr size]}.
  command: kdehpd study=housing 'methods=[chr,chr_published]'

hpd_split_sets:
  title: HPD-split's published sets are not quite its conformal sets
  brief: differently built sets, and another split
  text: >-
    The script fills the gaps after a set's third piece, cuts at an interpolated quantile, covers
    nothing where the estimated density is zero, and splits the houses about evenly between training
    and calibration. Doing the same, we get a mean size of {ours[bowtie hpd_split_published size]} on
    bowtie errors, beside the paper's {paper[bowtie hpd_split size]}; the conformal sets have
    {ours[bowtie hpd_split size]}. Of the houses without air conditioning we then cover
    {ours[housing hpd_split_published coverage:no_air]}, beside the paper's
    {paper[housing hpd_split coverage:no_air]}; the conformal sets cover
    {ours[housing hpd_split coverage:no_air]}.
  command: kdehpd -m study=bowtie,housing 'methods=[hpd_split,hpd_split_published]'

normal_male:
  title: One entry of Tables 8 and 9 appears to be a slip
  brief: it contradicts the coverage overall and of women
  text: >-
    For the normal interval, {paper[nhanes normal coverage:male]} for men and
    {paper[nhanes normal coverage:female]} for women cannot average {paper[nhanes normal coverage]}.
    We measure {ours[nhanes normal coverage:male]} for men and {ours[nhanes normal coverage:female]} for
    women.
  command: kdehpd study=nhanes 'methods=[normal]'
