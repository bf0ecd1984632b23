"""Jobs, checks and evaluations that run on this machine, without the service."""
