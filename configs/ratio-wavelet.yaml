# PSNR against ratio, with wavelets: s-HM with and without its tree, and every baseline.
#   shm compare barbara128.png --config configs/ratio-wavelet.yaml -o ratio-wavelet
version: 1
methods: [mcmc, mcmc/flat, tsw-cs, omp, tv, bcs, bregman]
basis: wavelet
operator: gaussian
ratios: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6]
sweeps: 5000
