"""The routes under /v1. Importing this package declares them."""

from hicloom_api.routes import about, artifacts, batches, checks, editor, events, jobs, uploads

__all__ = ["about", "artifacts", "batches", "checks", "editor", "events", "jobs", "uploads"]
