"""Reads the cells under a header: which rows count, their numbers, and a register's differences."""
