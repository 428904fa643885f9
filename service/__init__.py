"""The HTTP gateway. It estimates nothing and never imports numba."""
