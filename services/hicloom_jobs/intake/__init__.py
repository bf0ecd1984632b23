"""Requests, forms and sample sheets become jobs and batches."""
