"""Some frames of a condition in, a Survey out: camera, wall, light and stains."""
