"""Rigid multibody dynamics on the SR1 inverse iteration."""
