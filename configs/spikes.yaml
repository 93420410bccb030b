# Spiky denoising: s-HM with and without its tree, and dHBP.
#   shm compare lena256.tif --config configs/spikes.yaml -o spikes
version: 1
task: denoise
methods: [mcmc, mcmc/flat, dhbp]
noise-levels: [0.02]
add-spikes: 0.032
