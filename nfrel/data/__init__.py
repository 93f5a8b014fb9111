"""Failure histories, program tables and the readers that make them."""
