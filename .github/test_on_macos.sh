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

# These folders need Linux's namespaces, its builds of Node, or Debian's packages, but for the files named below.
portable() {
  find tests \( -name node_modules -o -path tests/clients -o -path tests/codex -o -path tests/isolation \
    -o -path tests/radosgw -o -path tests/real_agents \) -prune -o "$@"
}
named='tests/clients/clients_test.ts tests/isolation/macos.ts tests/isolation/plan_test.ts tests/isolation/inside/dns_test.ts
tests/isolation/workspace/branch_slow_test.ts'
# Elsewhere, so does a file that mentions one of these.
linux_only='startKeyring|support/postgres|unshare|bwrap|prlimit|systemd|/proc/|openDescriptors|/usr/lib/|/usr/bin/(aws|python)'
files=$(portable -name '*_test.ts' -exec grep -LE "$linux_only" {} + | sort)

brew install fish tmux openssl@3
# The system's own `openssl` is LibreSSL, whose `req` cannot sign with a CA.
PATH=$(brew --prefix openssl@3)/bin:$PATH
deno install --frozen
for lock in tests/clients/package-lock.json $(portable -name package-lock.json -print); do
  npm ci --prefix "${lock%/*}" --ignore-scripts --no-audit --no-fund
done

CORDON_TEST_EXECUTABLE=$(realpath "$1")
# The usual TMPDIR is so long that it leaves little of the 104 bytes that a socket's path may have.
export CORDON_TEST_EXECUTABLE CORDON_TEST_REAL_MACOS=1 NO_COLOR=1 TMPDIR=/tmp
# shellcheck disable=SC2086 # One word for each file.
deno test -A --no-check --parallel $files $named
