#!/bin/sh
# Installs Cordon for the current user. Everything is in functions and the last line calls them, so a download that
# is cut short does nothing.

# The release workflow writes the project's releases URL between these quotes.
STAMPED_RELEASE_URL=''
DENO_VERSION=2.9.6

usage() {
  cat <<'EOF'
usage: install.sh [--dir DIR] [--version VERSION] [--source GIT_URL_OR_DIR]

  --dir DIR          where to put cordon (default ~/.local/bin)
  --version VERSION  a release such as 0.1.0; with --source, also any branch or tag (default: the latest)
  --source SOURCE    build from a git URL or a folder, with Deno from npm if it is not installed

Releases are fetched from CORDON_RELEASE_URL.
EOF
}

say() {
  printf '%s\n' "$*" >&2
}

fail() {
  say "error: $1"
  exit "${2:-1}"
}

have() {
  command -v "$1" >/dev/null 2>&1
}

platform() {
  case $(uname -m) in
    x86_64 | amd64) arch=x86_64 ;;
    arm64 | aarch64) arch=aarch64 ;;
    *) fail "there is no release for $(uname -m) processors" ;;
  esac
  case $(uname -s) in
    Linux) echo "$arch-unknown-linux-gnu" ;;
    Darwin) echo "$arch-apple-darwin" ;;
    *) fail "there is no release for $(uname -s)" ;;
  esac
}

fetch() {
  if have curl; then
    curl -fsSL --proto-redir =https -o "$2" "$1"
  elif have wget; then
    wget -q --tries=1 -O "$2" "$1"
  else
    fail "curl or wget is needed"
  fi || fail "cannot download $1; nothing was changed"
}

sha256() {
  if have sha256sum; then sha256sum <"$1"; else shasum -a 256 <"$1"; fi | cut -d ' ' -f 1
}

download() {
  base=${CORDON_RELEASE_URL:-$STAMPED_RELEASE_URL}
  case $base in
    '') fail "no release URL is known. Set CORDON_RELEASE_URL, or build with --source GIT_URL_OR_DIR." ;;
    https://* | file://* | http://127.0.0.1[:/]* | http://localhost[:/]*) ;;
    *) fail "CORDON_RELEASE_URL must start with https://" ;;
  esac
  if [ -n "$version" ]; then url=${base%/}/download/v${version#v}; else url=${base%/}/latest/download; fi
  file=cordon-$(platform)

  say "Downloading $url/$file"
  fetch "$url/SHA256SUMS" "$work/sums"
  fetch "$url/$file" "$work/cordon"
  expected=$(awk -v file="$file" '$2 == file || $2 == "*" file { print $1 }' "$work/sums")
  if [ -z "$expected" ] || [ "$expected" != "$(sha256 "$work/cordon")" ]; then
    fail "the checksum of $file does not match SHA256SUMS; nothing was changed"
  fi
}

build() {
  if [ -d "$source" ] && [ -z "$version" ]; then
    tree=$source
  else
    have git || fail "git is needed to fetch $source"
    tree=$work/source
    case $version in [0-9]*) version=v$version ;; esac
    git -c advice.detachedHead=false clone -q ${version:+--branch "$version"} -- "$source" "$tree" ||
      fail "cannot clone $source"
  fi
  [ -f "$tree/scripts/compile.ts" ] || fail "$source is not Cordon's source"

  if have deno && [ "$(deno -V)" = "deno $DENO_VERSION" ]; then
    set -- deno
  elif have npx; then
    set -- npx -y "deno@$DENO_VERSION"
  else
    fail "building needs Deno $DENO_VERSION, or npm to fetch it"
  fi
  say "Building from $source"
  (cd -- "$tree" && "$@" task -q compile --output "$work/cordon") || fail "the build failed; nothing was changed"
}

# usage: completion SHELL FILE
completion() {
  if mkdir -p "${2%/*}" && "$dir/cordon" completions "$1" >"$2.new" && mv -f "$2.new" "$2"; then return; fi
  rm -f "$2.new"
  say "warning: no completions were installed for $1"
}

advise() {
  case :$PATH: in
    *:"$dir":* | *:"$dir"/:*) ;;
    *) say "$dir is not on PATH. Add it in your shell's profile." ;;
  esac
  case ${SHELL:-} in
    */zsh) say "For completions, add $data/zsh/site-functions to fpath before compinit." ;;
  esac
  say "Next: cordon setup"
}

main() {
  set -eu
  dir=${HOME:?}/.local/bin version='' source=''
  while [ $# -gt 0 ]; do
    case $1 in
      -h | --help) usage && return ;;
      --dir=* | --version=* | --source=*) flag=${1%%=*} value=${1#*=} ;;
      --dir | --version | --source)
        flag=$1 value=${2:-}
        [ $# -lt 2 ] || shift
        ;;
      *) fail "unknown argument $1; see --help" 2 ;;
    esac
    [ -n "$value" ] || fail "$flag needs a value" 2
    case $flag in --dir) dir=$value ;; --version) version=$value ;; *) source=$value ;; esac
    shift
  done

  case $dir in /*) ;; *) dir=$PWD/$dir ;; esac
  [ ! -d "$dir/cordon" ] || fail "$dir/cordon is a folder; pick another place with --dir"
  # In the target folder, so that the last step is one rename.
  if ! mkdir -p "$dir" || ! work=$(mktemp -d "$dir/.cordon-install.XXXXXX"); then
    fail "cannot write to $dir; pick another place with --dir"
  fi
  trap 'rm -rf "$work"' EXIT
  trap 'exit 1' HUP INT TERM

  if [ -n "$source" ]; then build; else download; fi
  chmod 755 "$work/cordon"
  installed=$("$work/cordon" --version) || fail "the new cordon does not run on this machine; nothing was changed"
  mv -f "$work/cordon" "$dir/cordon"
  say "Installed $installed as $dir/cordon"

  data=${XDG_DATA_HOME:-$HOME/.local/share}
  completion bash "$data/bash-completion/completions/cordon"
  completion zsh "$data/zsh/site-functions/_cordon"
  completion fish "$data/fish/vendor_completions.d/cordon.fish"
  advise
}

# The braces make a cut anywhere in this line a syntax error. With no stdin, no child can swallow a piped script.
{ main "$@" </dev/null; }
