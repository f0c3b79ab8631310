"""The operator interface, parameter spaces and the built-in operators."""
