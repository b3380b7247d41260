import os

# The tests' matrices are small, and spinning BLAS threads would slow the other test processes.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
