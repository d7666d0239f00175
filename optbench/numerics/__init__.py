"""Line searches, updates, factorizations and their compiled kernels."""
