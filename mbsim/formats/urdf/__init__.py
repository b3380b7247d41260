"""URDF robots, turned into the data of a model file."""
