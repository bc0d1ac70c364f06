# Made by `cordon completions` from the command table. Do not edit.
# shellcheck shell=bash

_cordon() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} path='' flags offer word
  if [[ $current == = ]]; then current=''; elif [[ $previous == = ]]; then previous=${COMP_WORDS[COMP_CWORD - 2]}; fi
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case ${path:+$path }$word in
      'setup' | 'run' | 'env' | 'doctor' | 'start' | 'wait' | 'status' | 'status list' | 'reload' | 'stop' | 'logs' | 'route' | 'route add' | 'route edit' | 'route list' | 'route show' | 'route remove' | 'route test' | 'listener' | 'listener add' | 'listener edit' | 'listener list' | 'listener show' | 'listener remove' | 'secret' | 'secret set' | 'secret delete' | 'config' | 'config convert' | 'token' | 'token list' | 'token rotate' | 'token revoke' | 'integration' | 'integration disable' | 'service' | 'service install' | 'service uninstall' | 'service start' | 'service stop' | 'trust' | 'untrust' | 'completions') path=${path:+$path }$word ;;
    esac
  done

  case $path in
    '')
      flags='--help --version'
      offer='setup run env doctor start wait status reload stop logs route listener secret config token integration service trust untrust completions'
      ;;
    'setup')
      flags='--no-token --yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='codex claude-code' ;;
      esac
      ;;
    'run')
      flags='--log-level --config --scope --help'
      case $previous in
        --log-level) offer='debug info warn error' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@file' ;;
      esac
      ;;
    'env')
      flags='--format --json --config --scope --help'
      case $previous in
        --format) offer='shell fish dotenv json' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'doctor')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'start')
      flags='--log-level --log-format --config --scope --help'
      case $previous in
        --log-level) offer='debug info warn error' ;;
        --log-format) offer='text json' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'wait')
      flags='--timeout --config --scope --help'
      case $previous in
        --timeout) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'status')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='list' ;;
      esac
      ;;
    'status list')
      flags='--json --help'
      offer=''
      ;;
    'reload')
      flags='--config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'stop')
      flags='--config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'logs')
      flags='--follow --denied --route --tail --json --config --scope --help'
      case $previous in
        --route) offer='@entry' ;;
        --tail | -n) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'route')
      flags='--help'
      offer='add edit list show remove test'
      ;;
    'route add')
      flags='--name --host --port --methods --paths --auth-type --header-name --scheme --username --param --source --account --service --decode --vault --item --field --env-name --file --argv --cache-ttl --placeholder-env --otherwise --keep-client-auth --no-keep-client-auth --allow-http --no-allow-http --redact --no-redact --yes --config --scope --help'
      case $previous in
        --name) offer='' ;;
        --host) offer='' ;;
        --port) offer='' ;;
        --methods) offer='' ;;
        --paths) offer='' ;;
        --auth-type) offer='header basic query bearer api_key' ;;
        --header-name) offer='' ;;
        --scheme) offer='' ;;
        --username) offer='' ;;
        --param) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --field) offer='' ;;
        --env-name) offer='' ;;
        --file) offer='@file' ;;
        --argv) offer='' ;;
        --cache-ttl) offer='' ;;
        --placeholder-env) offer='' ;;
        --otherwise) offer='deny forward' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='openai anthropic github stripe' ;;
      esac
      ;;
    'route edit')
      flags='--name --host --port --methods --paths --auth-type --header-name --scheme --username --param --source --account --service --decode --vault --item --field --env-name --file --argv --cache-ttl --placeholder-env --otherwise --keep-client-auth --no-keep-client-auth --allow-http --no-allow-http --redact --no-redact --yes --config --scope --help'
      case $previous in
        --name) offer='' ;;
        --host) offer='' ;;
        --port) offer='' ;;
        --methods) offer='' ;;
        --paths) offer='' ;;
        --auth-type) offer='header basic query bearer api_key' ;;
        --header-name) offer='' ;;
        --scheme) offer='' ;;
        --username) offer='' ;;
        --param) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --field) offer='' ;;
        --env-name) offer='' ;;
        --file) offer='@file' ;;
        --argv) offer='' ;;
        --cache-ttl) offer='' ;;
        --placeholder-env) offer='' ;;
        --otherwise) offer='deny forward' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@route' ;;
      esac
      ;;
    'route list')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'route show')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@route' ;;
      esac
      ;;
    'route remove')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@route' ;;
      esac
      ;;
    'route test')
      flags='--header --json --config --scope --help'
      case $previous in
        --header | -H) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'listener')
      flags='--help'
      offer='add edit list show remove'
      ;;
    'listener add')
      flags='--name --port --upstream --client-tls --upstream-tls --upstream-ca --auth-type --username --source --account --service --decode --vault --item --field --env-name --file --argv --cache-ttl --url-env --database --require-token --no-require-token --yes --config --scope --help'
      case $previous in
        --name) offer='' ;;
        --port) offer='' ;;
        --upstream) offer='' ;;
        --client-tls) offer='accept require disable' ;;
        --upstream-tls) offer='verify-full verify-ca none' ;;
        --upstream-ca) offer='@file' ;;
        --auth-type) offer='password' ;;
        --username) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --field) offer='' ;;
        --env-name) offer='' ;;
        --file) offer='@file' ;;
        --argv) offer='' ;;
        --cache-ttl) offer='' ;;
        --url-env) offer='' ;;
        --database) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'listener edit')
      flags='--name --port --upstream --client-tls --upstream-tls --upstream-ca --auth-type --username --source --account --service --decode --vault --item --field --env-name --file --argv --cache-ttl --url-env --database --require-token --no-require-token --yes --config --scope --help'
      case $previous in
        --name) offer='' ;;
        --port) offer='' ;;
        --upstream) offer='' ;;
        --client-tls) offer='accept require disable' ;;
        --upstream-tls) offer='verify-full verify-ca none' ;;
        --upstream-ca) offer='@file' ;;
        --auth-type) offer='password' ;;
        --username) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --field) offer='' ;;
        --env-name) offer='' ;;
        --file) offer='@file' ;;
        --argv) offer='' ;;
        --cache-ttl) offer='' ;;
        --url-env) offer='' ;;
        --database) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@listener' ;;
      esac
      ;;
    'listener list')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'listener show')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@listener' ;;
      esac
      ;;
    'listener remove')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@listener' ;;
      esac
      ;;
    'secret')
      flags='--help'
      offer='set delete'
      ;;
    'secret set')
      flags='--config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@entry' ;;
      esac
      ;;
    'secret delete')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@entry' ;;
      esac
      ;;
    'config')
      flags='--help'
      offer='convert'
      ;;
    'config convert')
      flags='--config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'token')
      flags='--help'
      offer='list rotate revoke'
      ;;
    'token list')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'token rotate')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@token' ;;
      esac
      ;;
    'token revoke')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@token' ;;
      esac
      ;;
    'integration')
      flags='--help'
      offer='disable'
      ;;
    'integration disable')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='codex claude-code' ;;
      esac
      ;;
    'service')
      flags='--help'
      offer='install uninstall start stop'
      ;;
    'service install')
      flags='--name --config --scope --help'
      case $previous in
        --name) offer='@service' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@service' ;;
      esac
      ;;
    'service uninstall')
      flags='--name --config --scope --help'
      case $previous in
        --name) offer='@service' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@service' ;;
      esac
      ;;
    'service start')
      flags='--name --config --scope --help'
      case $previous in
        --name) offer='@service' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@service' ;;
      esac
      ;;
    'service stop')
      flags='--name --config --scope --help'
      case $previous in
        --name) offer='@service' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@service' ;;
      esac
      ;;
    'trust')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'untrust')
      flags='--yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'completions')
      flags='--help'
      offer='bash zsh fish'
      ;;
  esac

  COMPREPLY=()
  if [[ $current == -* ]]; then offer=$flags; fi
  if [[ $offer == @file ]]; then
    compopt -o default 2>/dev/null
    return 0
  fi
  while IFS= read -r word; do
    # Quoted, so that a name from a config stays text.
    if [[ $word == "$current"* ]]; then COMPREPLY+=("$(printf %q "$word")"); fi
  done < <(
    case $offer in
      '') ;;
      @*) "${COMP_WORDS[0]}" __names "${offer#@}" -- "${COMP_WORDS[@]:1}" 2>/dev/null ;;
      *) tr ' ' '\n' <<<"$offer" ;;
    esac
  )
}

complete -F _cordon cordon
