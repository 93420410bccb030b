# Table I of the paper: the four engines, and TSW-CS by VB.
#   shm compare barbara128.png --config configs/table1.yaml -o table1
version: 1
methods: [mcmc, "vb:500", "vb:100", "vb:50", avb, em, "tsw-cs:vb"]
operator: gaussian
ratios: [0.4, 0.5]
sweeps: 5000
