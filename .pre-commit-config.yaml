# The hooks use the tools in .venv, so that pyproject.toml alone decides their versions.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --force-exclude --fix
        language: system
        types_or: [python, jupyter]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: system
        types_or: [python, jupyter]
      - id: mypy
        name: mypy
        entry: .venv/bin/mypy
        language: system
        files: ^src/
        pass_filenames: false
      - id: no-benchmark
        name: no benchmark instances
        entry: The benchmark's instances belong to their authors, so do not commit them.
        language: fail
        files: (testdata|overconstrained)[0-9]+\.(txt|sol)$
