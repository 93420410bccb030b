"""Denoising and inpainting, where every reading is a pixel.

`frame.py` readies one picture: spikes, missing pixels and noise. `channels.py` splits it into
components, `stack.py` brings in its neighbours, and `run.py` hands the planes to an engine.
"""
