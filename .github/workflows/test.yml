name: test

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  ros:
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy]
    runs-on: ubuntu-latest
    container: ros:${{ matrix.distro }}-ros-base
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - run: docker/install-dependencies
      - run: scripts/test

  core:
    strategy:
      fail-fast: false
      matrix:
        include:
          - {python: "3.10", versions: humble}
          - {python: "3.13", versions: ""}
    runs-on: ubuntu-latest
    timeout-minutes: 30
    env:
      ARMIK_ROS: none
      ARMIK_VERSIONS: ${{ matrix.versions }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: ${{ matrix.python }}
      - run: scripts/test core compiled

  image:
    runs-on: ubuntu-latest
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - run: USER_ID=$(id -u) docker compose -f docker/compose.yaml run --rm --build demo
