"""What a run of `plif run` does in the stages."""
