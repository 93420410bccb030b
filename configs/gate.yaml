# The project's own quality gate, which .ci/run holds against gate-baseline.json.
# After a deliberate change of quality, renew the baseline:
#   shm compare --config configs/gate.yaml -o build/gate --overwrite && cp build/gate/report.json configs/gate-baseline.json
version: 1
images: [../sample_images]
methods: [amp, amp/tree, avb, em, tv]
operator: hadamard
ratios: [0.25]
