name: Test

on:
  push:
    branches: ["**"]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    # The tests list Debian 12's packages, and Ubuntu 24.04 has no awscli. They make namespaces, hence the privileges.
    container: { image: "node:20-bookworm", options: "--privileged --init" }
    timeout-minutes: 90
    steps:
      - uses: actions/checkout@v4
      - name: Allow the user namespaces that tests run in
        run: echo 0 >/proc/sys/kernel/apparmor_restrict_unprivileged_userns
      - run: git config --system safe.directory "$PWD"
      - run: bash .ci/run

  macos:
    runs-on: macos-15
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task compile --output dist/cordon
      - run: sh .github/test_on_macos.sh dist/cordon
      - if: failure()
        name: Show what the sandbox denied
        run: log show --last 15m --predicate 'sender == "Sandbox"' | tail -n 500
