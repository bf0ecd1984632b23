"""Paths through the unipath graph become contigs."""
