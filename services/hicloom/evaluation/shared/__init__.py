"""What the evaluations share: scaffold coordinates, aligned probes and coarse contact maps."""
