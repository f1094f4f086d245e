"""A Segmentation and its Survey in, a Measurement out, in millimetres."""
