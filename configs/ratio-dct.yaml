# PSNR against ratio, in the block DCT: s-HM with and without its tree, and every baseline.
#   shm compare barbara128.png --config configs/ratio-dct.yaml -o ratio-dct
version: 1
methods: [mcmc, mcmc/flat, tsw-cs, omp, tv, bcs, bregman]
basis: dct
operator: gaussian
ratios: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
sweeps: 5000
