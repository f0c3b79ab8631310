"""numba machinery that knows nothing of hospitals."""
