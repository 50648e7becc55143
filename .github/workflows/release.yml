# Builds the wheel, the Debian package and the C++ reference. A tag also gets a draft release.
name: release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    container: debian:12
    steps:
      - run: apt-get update && apt-get install -y ca-certificates dpkg-dev file git python3-pip python3-venv
      - uses: actions/checkout@v4
      - run: tools/test
      - run: cpack --config build/CPackConfig.cmake -B build && mkdir dist && cp build/*.deb dist
      - run: tools/api && tar -czf dist/irls-cpp-api.tar.gz -C build api
      - run: tools/wheel dist
      - run: tools/packaging/try-install dist/*.whl && tools/packaging/try-install dist/*.deb
      - uses: actions/upload-artifact@v4
        with:
          name: packages
          path: dist

  draft:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          name: packages
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft ./*
        env:
          GH_TOKEN: ${{ github.token }}
