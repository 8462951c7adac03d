"""Reads a PDF or a text file as lines whose characters have places."""
