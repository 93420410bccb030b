# Inferred against true noise, and PSNR against noise.
#   shm compare barbara128.png --config configs/noise.yaml -o noise
version: 1
methods: [mcmc, mcmc/flat, tsw-cs]
operator: gaussian
ratios: [0.4]
noise-levels: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.31]
sweeps: 5000
