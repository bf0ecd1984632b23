"""The order and orientation of scaffolds, compared with a reference or with another layout."""
