#!/bin/sh
# usage: install_test_tools.sh [FOLDER...]
# Installs, or names, what each tools.txt and package.json under the folders lists. The default is tests/, less radosgw/.
set -eu
cd "$(dirname "$0")/.."
# Ceph is large, and only its own task needs it.
unwanted=node_modules
[ $# -gt 0 ] || { set -- tests; unwanted=radosgw; }

# shellcheck disable=SC2046 # One word for each tool.
sh scripts/require_tools.sh $(find tests/tools.txt "$@" \( -name node_modules -o -name "$unwanted" \) -prune -o -name tools.txt -exec sed '/^#/d' {} +)

find "$@" -name node_modules -prune -o -name package-lock.json -print | while read -r lock; do
  folder=${lock%/*}
  cmp -s "$lock" "$folder/node_modules/.installed" && continue
  npm ci --prefix "$folder" --ignore-scripts --no-audit --no-fund --loglevel error </dev/null
  cp "$lock" "$folder/node_modules/.installed"
done

# Deno fetches its bundler on first use, and no test may download.
deno bundle --quiet --no-config lib/base/errors.ts >/dev/null
