"""Reads users' plug-in files, fingerprints their code, and explains their errors."""
