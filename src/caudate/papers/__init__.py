"""The five papers: their experiments, claims and figures, built on the public API."""
