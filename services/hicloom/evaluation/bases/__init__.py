"""Contigs compared with a reference base by base."""
