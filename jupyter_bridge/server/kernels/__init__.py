"""Listening to kernels, and controlling them."""
