"""Adapters for the system around regd."""
