"""Workbooks, read as rows of text like those of CSV, and written as .xlsx."""
