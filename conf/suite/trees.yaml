title: The compiled forest, and the number of trees
sections: [sensitivity]
parts:
  forests:
    - study=symmetric,skewed,bimodal,heteroscedastic
    - methods=[hpd_split,chr,cqr]
    - &forests study.models.forest=library,compiled
    - replicates=60
  forests_with_scale:
    - study=bowtie,housing
    - methods=[hpd_split,chr,cqr,kde_hpd]
    - *forests
    - replicates=60
  # The authors' R forests have 500 trees and ours 100. CHR is left out: theirs has 100 too.
  trees:
    - study=symmetric,skewed,bimodal,heteroscedastic
    - methods=[hpd_split,cqr]
    - &trees method.cqr.n_estimators=100,500
    - &same method.hpd_split.n_estimators=${method.cqr.n_estimators}
    - replicates=60
  trees_with_scale:
    - study=bowtie,housing
    - methods=[hpd_split,cqr,kde_hpd]
    - *trees
    - *same
    - +study.models.scale.n_estimators=${method.cqr.n_estimators}
    - replicates=200
