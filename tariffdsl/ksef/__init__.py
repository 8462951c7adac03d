"""Reads an invoice from the XML of KSeF, the national system. It knows no tariff."""
