"""What a run of `plif piv` does in the stages."""
