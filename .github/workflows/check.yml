name: check

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - name: Install pastune, R and irace
        run: make install IRACE=yes
      - name: Fetch the benchmark
        run: |
          PASTUNE_CACHE="$RUNNER_TEMP/cache" .venv/bin/pastune instances fetch
          echo "PASTUNE_INSTANCES=$RUNNER_TEMP/cache/instances" >> "$GITHUB_ENV"
      - run: make check IRACE=yes

  # The quick tests. irace runs through Rscript there, since rpy2 is not installed.
  other-systems:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-latest, macos-latest]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      - uses: r-lib/actions/setup-r@v2
      - run: Rscript -e "install.packages('irace')"
      - run: python -m pip install --editable ".[test]"
      - name: Fetch the benchmark
        shell: bash
        run: |
          PASTUNE_CACHE="$RUNNER_TEMP/cache" pastune instances fetch
          echo "PASTUNE_INSTANCES=$RUNNER_TEMP/cache/instances" >> "$GITHUB_ENV"
      - run: python -m pytest -n auto -m "not slow and not install"

  coverage:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.12"
      # Without CI set, the tests that need the benchmark are skipped.
      - run: CI= make coverage IRACE=yes
      - uses: actions/upload-artifact@v4
        with:
          name: coverage
          path: build/coverage
