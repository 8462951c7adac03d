"""Turns the times written in a table into the instants at which its intervals start."""
