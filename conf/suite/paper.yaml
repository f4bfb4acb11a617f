title: Replication of Highest Probability Density Conformal Regions
sections: [replication, studies]
parts:
  # To save time, cqr_published, chr_published and hpd_split_published run only where the authors'
  # scripts change a number most.
  symmetric:
    - study=symmetric
    - "methods=[hpd_split,chr,dcp,cqr,kde_hpd,kde_hpd_exact,kde_hpd_published,dcp_published,\
      hpd_split_published,oracle]"
  simulations:
    - study=skewed,bimodal,heteroscedastic
    - methods=[hpd_split,chr,dcp,cqr,kde_hpd,kde_hpd_exact,kde_hpd_published,dcp_published,oracle]
  bowtie:
    - study=bowtie
    - "methods=[hpd_split,chr,dcp,cqr,kde_hpd,kde_hpd_exact,kde_hpd_published,dcp_published,\
      hpd_split_published,oracle]"
  housing:
    - study=housing
    - "methods=[hpd_split,chr,dcp,cqr,kde_hpd,kde_hpd_exact,kde_hpd_shallow_scale,\
      kde_hpd_published,dcp_published,cqr_published,chr_published,hpd_split_published]"
  heights:
    - study=nhanes,nhanes_scaled
    - methods=[kde_hpd,kde_hpd_exact,normal,kde_hpd_published]
