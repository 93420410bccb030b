version: 1
images: [pictures/a.png]
methods: [em, avb/flat+basis=dct, tv]
ratios: [0.5]
noise-levels: [0.01]
seeds: [0]
