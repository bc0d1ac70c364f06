#!/bin/sh
# usage: require_tools.sh PROGRAM=DEBIAN_PACKAGE...
# Installs the packages of the missing programs where apt can do so unattended, and otherwise names them and fails.
set -eu
PATH=$PATH:/usr/sbin:/sbin

present() {
  case $1 in /*) [ -e "$1" ]; return ;; esac
  command -v "$1" >/dev/null 2>&1 || ls /usr/lib/postgresql/*/bin/"$1" >/dev/null 2>&1
}

missing=''
for pair in "$@"; do
  present "${pair%%=*}" || missing="$missing ${pair#*=}"
done
[ -n "$missing" ] || exit 0

sudo=''
[ "$(id -u)" = 0 ] || sudo='sudo -n'
if ! command -v apt-get >/dev/null 2>&1 || ! $sudo true 2>/dev/null; then
  echo "Some tools are missing. On Debian or Ubuntu: sudo apt-get install$missing" >&2
  exit 1
fi
echo "Installing:$missing" >&2
$sudo apt-get update -qq
# shellcheck disable=SC2086 # One word for each package.
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends $missing >/dev/null
