"""Helpers that know nothing of hospitals: files, the cache, notices and progress."""
