"""Centromeres and fusions between chromosomes, found from contacts."""
