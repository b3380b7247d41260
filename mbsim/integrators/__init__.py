"""Integrators of y' = f(t, y), behind one contract: take a step, and interpolate in it."""
