title: The defaults on everyday responses
every_part:
  - study=function
  - study.title=Everyday responses
  - +study.sample._target_=everyday_laws.draw
  - +study.sample.law=normal,heavy,amounts,orders,rare_mode,typos,zeros,shares,rare_counts,counts,ratings
  - study.n_test=600
  - methods=[kde_hpd_auto,linear,cqr,boosted]
  - +method.cqr.min_samples_leaf=10
  - metrics=[set_size,reach,top_tenth,bottom_tenth]
  - replicates=10
# A quarter of the rows calibrate. Each part has the levels at which those give bounded sets.
parts:
  40 rows: [study.n_train=30, study.n_cal=10, "confidence_level=0.5,0.9"]
  100 rows: [study.n_train=75, study.n_cal=25, "confidence_level=0.5,0.9,0.95"]
  300 rows: [study.n_train=225, study.n_cal=75, "confidence_level=0.5,0.9,0.95"]
  1500 rows: [study.n_train=1125, study.n_cal=375, "confidence_level=0.5,0.9,0.95,0.99"]
display:
  aims: >-
    To see whether the defaults of KDE-HPD give sensible sets on counts, ratings, amounts and outliers,
    from 40 rows up, beside three plain rivals. The defaults were developed on these scenarios, among others.
  reference: kde_hpd_auto
  metrics: [set_size, coverage]
  labels:
    law: Response
    n_train: Rows
    n_train.30: 40
    n_train.75: 100
    n_train.225: 300
    n_train.1125: 1500
    heavy: $t_2$ errors
    normal: Normal
    amounts: Amounts
    orders: Orders of size
    rare_mode: Rare mode
    typos: Typos
    zeros: Mostly zeros
    shares: Shares
    rare_counts: Rare counts
    counts: Counts
    ratings: Ratings
