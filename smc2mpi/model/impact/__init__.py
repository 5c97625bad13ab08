"""The matrix A, which turns forecast errors into independent shocks."""
