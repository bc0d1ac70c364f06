# shellcheck shell=sh
# Deno would apply these to Cordon, and raise the open-file limit. Cordon gives the originals to its children.
for cordon_name in NODE_OPTIONS NODE_TLS_REJECT_UNAUTHORIZED SSLKEYLOGFILE DENO_V8_FLAGS OTEL_DENO; do
  eval "[ -z \"\${$cordon_name:-}\" ] || export CORDON_HELD_$cordon_name=\"\$$cordon_name\""
  unset "$cordon_name"
done
# shellcheck disable=SC3045 # Every shell that is used as sh has it.
CORDON_HELD_OPEN_FILES=$(ulimit -Sn)
export CORDON_HELD_OPEN_FILES
