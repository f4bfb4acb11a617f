title: KDE-HPD with its defaults, beside the baselines, MAPIE and crepes
sections: [comparison, studies]
# The comparison's reference is the first method.
parts:
  simulations:
    - study=symmetric,skewed,bimodal,heteroscedastic,bowtie
    - &simulated "methods=[kde_hpd_auto,kde_hpd_evenness_0,kde_hpd_evenness_1,kde_hpd_fixed,\
      kde_hpd_fixed_even,crepes_our_models,crepes_our_models_damped,crepes,mapie_cqr,mapie_split,\
      hpd_split_tuned,chr_tuned,cqr_tuned,dcp,oracle]"
    # Both would fit the same mean model to the training rows, and to three folds of them.
    - &shared +method.mapie_cqr.meta.built_on=crepes
    - replicates=25
  harder_laws: ["study=fork,switch,crossing,counts,waves", *simulated, *shared, replicates=10]
  housing:
    - study=housing
    - &real "methods=[kde_hpd_auto,kde_hpd_evenness_0,kde_hpd_evenness_1,kde_hpd_fixed,\
      kde_hpd_fixed_even,crepes_our_models,crepes_our_models_damped,crepes,mapie_cqr,mapie_split,\
      hpd_split_tuned,chr_tuned,cqr_tuned,dcp]"
    - *shared
    - replicates=50
  pcs_uq:
    - study=airfoil,california,concrete_pcs,energy,insurance,kin8nm,parkinsons,power
    - *real
    - *shared
  concrete:
    - study=concrete
    - *real
    - *shared
    # These three studies would take the libraries' forests; the others have the compiled one.
    - &hpd method.hpd_split_tuned.forest=compiled
    - &chr method.chr_tuned.forest=compiled
    - &cqr method.cqr_tuned.forest=compiled
    - replicates=5
  bike: [study=bike, *real, *shared, *hpd, *chr, *cqr, replicates=3]
  bio: [study=bio, *real, *shared, *hpd, *chr, *cqr, replicates=2]
  groups:
    - study=nhanes
    - study.calibrate_by_group=false,true
    - methods=[kde_hpd_exact]
    - replicates=1000
