"""Compares the rules of two rulebooks, each as it stands on one day."""
