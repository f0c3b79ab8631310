"""The tuning back ends. Each module here is one, apart from `protocol` and `registry`."""
