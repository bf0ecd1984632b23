"""What compiled kernels need: the compiler's settings, threads, array types and small primitives."""
