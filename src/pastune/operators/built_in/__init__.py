"""The operators and rules that come with pastune."""
