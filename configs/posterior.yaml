# The posterior of coefficient 81 under s-HM and under TSW-CS. At 128×128 that is a root of the
# tree, so one coefficient from each finer level follows it.
#   shm compare barbara128.png --config configs/posterior.yaml -o posterior
version: 1
methods: [mcmc, tsw-cs]
operator: gaussian
ratios: [0.4]
trace-coefficients: [81, 324, 1296, 5184]
sweeps: 5000
