"""Numba functions on plain arrays. Import them as ``mmfast.kernels``, never as ``kernels``."""
