"""Compares two tariffs by what their rules mean, and by the bills that they give."""
