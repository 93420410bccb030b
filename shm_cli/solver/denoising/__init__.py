"""Denoising and inpainting, where every reading is a pixel.

`frame.py` readies one picture: spikes, missing pixels and noise. `channels.py` splits it into
components, `stack.py` brings in its neighbours, `planes.py` hands each plane to an engine, and
`verdict.py` tests the outcome. `run.py` ties them together.
"""
