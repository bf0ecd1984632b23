"""Several copies of each chromosome: their order from all contacts pooled, and their phase from the unique ones."""
