defaults: [base/joint_table, _self_]
title: Two measures of a protein
credit: UCI Protein Tertiary Structure
responses: [F8, F9]
file: CASP.npz
sha256: 7d4d33f8746cbc7780a42ec041615acb887d17de73623797e41395ab6a4e8ff7
