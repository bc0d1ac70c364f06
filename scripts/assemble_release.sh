#!/bin/sh
# usage: assemble_release.sh FOLDER RELEASES_URL
# Adds the installer, with the URL stamped in, and the checksums to a folder of cordon-TARGET files.
set -eu
sed "s|^STAMPED_RELEASE_URL=''|STAMPED_RELEASE_URL='$2'|" "$(dirname "$0")/../install.sh" >"$1/install.sh"
cd "$1"
sha256sum cordon-* install.sh >SHA256SUMS
