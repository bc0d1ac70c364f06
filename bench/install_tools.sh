#!/bin/sh
# Installs, or names, all that the benchmark and the soak need.
set -eu
cd "$(dirname "$0")/.."
sh scripts/install_test_tools.sh
sh scripts/require_tools.sh nginx=nginx-light hey=hey squid=squid-openssl mitmdump=mitmproxy pgbouncer=pgbouncer \
  haproxy=haproxy
