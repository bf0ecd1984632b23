"""A job after it is accepted: its stages are scheduled, leased, retried, reported and removed."""
