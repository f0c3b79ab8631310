"""Wards and their plans as CSV files and workbooks."""
