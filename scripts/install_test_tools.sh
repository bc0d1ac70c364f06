#!/bin/sh
# usage: install_test_tools.sh [FOLDER...]
# Installs, or names, what each tools.txt and package.json under the folders lists. The default is what `deno task test`
# needs: tests/, less the large folders that only other tasks use.
set -eu
cd "$(dirname "$0")/.."
unwanted='-name node_modules'
[ $# -gt 0 ] || { set -- tests; unwanted="$unwanted -o -name radosgw -o -name real_agents -o -name sdks"; }

# shellcheck disable=SC2046,SC2086 # One word for each tool, and for each part of the condition.
sh scripts/require_tools.sh $(find tests/tools.txt "$@" \( $unwanted \) -prune -o -name tools.txt -exec sed '/^#/d' {} +)

# shellcheck disable=SC2086
find "$@" \( $unwanted \) -prune -o -name package-lock.json -print | while read -r lock; do
  folder=${lock%/*}
  cmp -s "$lock" "$folder/node_modules/.installed" && continue
  npm ci --prefix "$folder" --ignore-scripts --no-audit --no-fund --loglevel error </dev/null
  cp "$lock" "$folder/node_modules/.installed"
done

# Deno fetches its bundler on first use, and no test may download.
deno bundle --quiet --no-config lib/base/errors.ts >/dev/null
