"""Parameter spaces, searches, standard errors, chain diagnostics and regressions."""
