"""What all kernels build on: compilation, SIMD vectors, random numbers and linear algebra."""
