"""Founders: the relaxation with stays cut only where the start has a transfer, compiled whole."""
