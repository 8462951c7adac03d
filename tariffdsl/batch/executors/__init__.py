"""Runs a batch's tasks in this process, in several, or on a cluster."""
