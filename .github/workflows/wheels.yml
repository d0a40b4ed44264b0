# Builds the wheels that pyproject.toml describes. It publishes nothing.
name: wheels
on: workflow_dispatch
permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-latest, arch: x86_64 }
          - { os: ubuntu-24.04-arm, arch: aarch64 }
          - { os: ubuntu-latest, arch: ppc64le, emulated: true }
          - { os: ubuntu-latest, arch: s390x, emulated: true }
          - { os: macos-latest, arch: arm64 }
          - { os: macos-latest, arch: x86_64 }
          - { os: windows-latest, arch: AMD64 }
    runs-on: ${{ matrix.os }}
    steps:
      - uses: actions/checkout@v4
      - if: matrix.emulated
        uses: docker/setup-qemu-action@v3
      - run: pipx run "cibuildwheel>=4.4,<5" --archs ${{ matrix.arch }}
      - uses: actions/upload-artifact@v4
        with:
          name: wheels-${{ runner.os }}-${{ matrix.arch }}
          path: wheelhouse/*.whl
