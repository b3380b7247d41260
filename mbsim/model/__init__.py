"""The builder, its checks, and the frozen model."""
