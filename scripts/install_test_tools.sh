#!/bin/sh
# Installs, or names, all that the tests need.
set -eu
cd "$(dirname "$0")/.."

sh scripts/require_tools.sh curl=curl git=git python3=python3 openssl=openssl update-ca-certificates=ca-certificates \
  secret-tool=libsecret-tools gnome-keyring-daemon=gnome-keyring dbus-daemon=dbus gdbus=libglib2.0-bin \
  initdb=postgresql pgbench=postgresql systemd-analyze=systemd tmux=tmux zsh=zsh fish=fish shellcheck=shellcheck \
  ip=iproute2 ps=procps unshare=util-linux

for folder in tests/clients "$@"; do
  cmp -s "$folder/package-lock.json" "$folder/node_modules/.installed" && continue
  npm ci --prefix "$folder" --ignore-scripts --no-audit --no-fund --loglevel error
  cp "$folder/package-lock.json" "$folder/node_modules/.installed"
done
