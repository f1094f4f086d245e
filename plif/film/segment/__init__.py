"""A frame and its Survey in, a Segmentation out: what the camera shows, in pixels."""
