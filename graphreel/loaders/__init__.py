"""Delivery to live databases: connections, retries, resuming, and reading back."""
