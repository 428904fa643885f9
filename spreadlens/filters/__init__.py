"""Linear and quadratic Kalman filters and smoothers."""
