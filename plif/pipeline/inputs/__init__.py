"""What a run is given: conditions, targets, settings files, dark and flat frames, masks."""
