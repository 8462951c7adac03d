"""Reads a billing input as an account under the tariffs of one invoice."""
