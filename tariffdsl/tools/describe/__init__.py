"""Describes a tariff, its inputs or a meter file: `show`, `init` and `meter`."""
