"""The napari plug-in: controls and layers round the calls of ``plif.api.viewing``."""
