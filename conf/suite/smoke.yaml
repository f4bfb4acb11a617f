title: Every study and method, in brief
sections: [replication, studies]
parts:
  every_method:
    - study=bimodal
    - methods=all
    - replicates=3
  paper:
    - study=symmetric,skewed,heteroscedastic,bowtie,student,housing,nhanes,nhanes_scaled
    - replicates=2
  benchmarks:
    - study=concrete,bike,bio
    - study.n_train=300
    - study.n_cal=200
    - study.n_test=200
    - methods=[kde_hpd_auto,cqr]
    - replicates=2
  harder_laws:
    - study=fork,switch,crossing,counts,waves
    - study.n_train=200
    - study.n_cal=100
    - study.n_test=20
    - methods=[cqr,oracle]
    - replicates=2
  pcs_uq:
    - study=airfoil,california,concrete_pcs,energy,insurance,kin8nm,parkinsons,power
    - study.n_train=200
    - study.n_cal=100
    - study.n_test=100
    - methods=[cqr]
    - replicates=2
  shift_and_streams:
    - study=tilted,noise_jump,bike_stream
    - study.n_train=200
    - study.n_cal=100
    - study.n_test=100
    - methods=[kde_hpd_exact]
    - replicates=2
  several_responses:
    - study=banana
    - study.n_train=150
    - study.n_cal=50
    - study.n_test=10
    - methods=all
    - replicates=2
  other_joint_studies:
    - study=orbit,eight,temperatures,protein_pair,price_and_place,taxi
    - study.n_train=70
    - study.n_cal=50
    - study.n_test=10
    - study.diagnostics=false
    - methods=[box]
    - replicates=1
