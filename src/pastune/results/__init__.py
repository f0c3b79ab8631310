"""A folder of results: the only code that knows how one is stored, in any format."""
