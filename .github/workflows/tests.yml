name: Tests

on: [push, pull_request]

permissions:
  contents: read

jobs:
  tests:
    runs-on: ubuntu-latest
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: sudo apt-get update && sudo apt-get install -y mosquitto
      - run: .ci/run

  demo:
    runs-on: ubuntu-latest
    strategy:
      matrix:
        release: [2026.10.4, 2026.12.2]
    steps:
      - uses: actions/checkout@v4
      - uses: astral-sh/setup-uv@v6
      - run: scripts/demo --check --ha-version ${{ matrix.release }}
