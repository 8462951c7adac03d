"""Reads meter and price files into exact series."""
