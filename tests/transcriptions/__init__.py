"""The papers' equations written out in plain NumPy, sharing no code with caudate."""
