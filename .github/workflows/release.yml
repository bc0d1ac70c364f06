name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-24.04
    steps:
      - uses: actions/checkout@v4
      - name: The tag is the version in deno.json
        run: test "v$(jq -r .version deno.json)" = "$GITHUB_REF_NAME"

  test:
    uses: ./.github/workflows/test.yml

  compile:
    strategy:
      matrix:
        include:
          - { target: x86_64-unknown-linux-gnu, runner: ubuntu-24.04 }
          - { target: aarch64-unknown-linux-gnu, runner: ubuntu-24.04-arm }
          - { target: x86_64-apple-darwin, runner: macos-15-intel }
          - { target: aarch64-apple-darwin, runner: macos-15 }
    runs-on: ${{ matrix.runner }}
    env:
      FILE: dist/cordon-${{ matrix.target }}
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task compile --target ${{ matrix.target }}
      - name: It is a real binary, not the self-extracting fallback
        run: test "$(head -c 2 "$FILE" | od -An -tx1 | tr -d ' ')" != 2321
      - if: runner.os == 'Linux'
        name: Run the whole suite against it, or on ARM the part that needs no x86-64 programs
        run: |
          sudo sysctl -w kernel.apparmor_restrict_unprivileged_userns=0
          deno install --frozen
          sh scripts/install_test_tools.sh
          CORDON_TEST_EXECUTABLE="$PWD/$FILE" deno task ${{ runner.arch == 'X64' && 'test' || 'test:executable' }}
      - if: runner.os == 'macOS'
        name: Run the portable suite against it
        run: sh .github/test_on_macos.sh "$FILE"
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.target }}
          path: ${{ env.FILE }}

  publish:
    needs: [check, test, compile]
    runs-on: ubuntu-24.04
    permissions:
      contents: write
      id-token: write
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - uses: actions/download-artifact@v4
        with:
          path: dist
          merge-multiple: true
      - run: sh scripts/assemble_release.sh dist "$GITHUB_SERVER_URL/$GITHUB_REPOSITORY/releases"
      - run: gh release create "$GITHUB_REF_NAME" dist/* --verify-tag --generate-notes
        env:
          GH_TOKEN: ${{ github.token }}
      - run: deno publish
