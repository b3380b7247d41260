"""Kernels over flat arrays. docs/conventions.md defines the frames and symbols."""
