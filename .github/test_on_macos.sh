#!/bin/sh
# usage: test_on_macos.sh EXECUTABLE
# Runs every test that macOS can against a compiled binary. It is for a throwaway machine: it installs tools, and lets
# tests use the real keychain tool, launchd and the pasteboard.
set -eu
cd "$(dirname "$0")/.."

if [ "$(head -c 2 "$1")" = '#!' ]; then
  echo "$1 is the self-extracting fallback, not a compiled binary" >&2
  exit 1
fi

# A test file that mentions one of these needs Linux, or a tool that is installed only there.
linux_only='startKeyring|support/postgres|unshare|bwrap|prlimit|systemd|/proc/|openDescriptors|/usr/lib/|grpc_client'
# These folders need Linux's namespaces, but for the files that are named below.
portable() {
  find tests \( -name node_modules -o -path tests/codex -o -path tests/radosgw -o -path tests/isolation \) -prune -o "$@"
}
files=$(portable -name '*_test.ts' -exec grep -LE "$linux_only" {} + | sort)
isolation='tests/isolation/macos.ts tests/isolation/plan_test.ts tests/isolation/inside/dns_test.ts'

brew install fish tmux nghttp2 socat
deno install --frozen
portable -name package-lock.json -print | while read -r lock; do
  npm ci --prefix "${lock%/*}" --ignore-scripts --no-audit --no-fund </dev/null
done

CORDON_TEST_EXECUTABLE=$(realpath "$1")
export CORDON_TEST_EXECUTABLE CORDON_TEST_REAL_MACOS=1 NO_COLOR=1
# shellcheck disable=SC2086 # One word for each file.
deno test -A --no-check --parallel $files $isolation
