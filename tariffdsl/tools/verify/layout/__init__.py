"""Finds the numbers, clauses and tables in a document, and the headings that each number stands under."""
