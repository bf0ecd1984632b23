"""Scaffolds and contacts are compared with a reference, a marker map or other methods' results."""
