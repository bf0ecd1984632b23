"""The stages: each is a function from named artifacts to named artifacts."""
