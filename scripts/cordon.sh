#!/bin/sh
# The `cordon` command, run from a checkout with the installed Deno. A link to this file works too.
cordon_scripts=$(dirname "$(readlink -f "$0")")
# shellcheck source=scripts/hold_variables.sh
. "$cordon_scripts/hold_variables.sh"
exec deno run -A --v8-flags=--max-semi-space-size=4,--no-allocation-site-pretenuring "$cordon_scripts/../main.ts" "$@"
