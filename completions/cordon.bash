# Made by `cordon completions` from the command table. Do not edit.
# shellcheck shell=bash

_cordon() {
  local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]} path='' flags offer word
  if [[ $current == = ]]; then current=''; elif [[ $previous == = ]]; then previous=${COMP_WORDS[COMP_CWORD - 2]}; fi
  for word in "${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case ${path:+$path }$word in
      'setup' | 'import' | 'run' | 'env' | 'doctor' | 'workspace' | 'workspace list' | 'workspace fetch' | 'workspace remove' | 'start' | 'wait' | 'status' | 'status list' | 'reload' | 'stop' | 'logs' | 'watch' | 'pending' | 'allow' | 'deny' | 'route' | 'route add' | 'route edit' | 'route list' | 'route show' | 'route remove' | 'route test' | 'listener' | 'listener add' | 'listener edit' | 'listener list' | 'listener show' | 'listener remove' | 'secret' | 'secret set' | 'secret delete' | 'config' | 'config convert' | 'approve' | 'token' | 'token list' | 'token rotate' | 'token revoke' | 'integration' | 'integration disable' | 'service' | 'service install' | 'service uninstall' | 'service start' | 'service stop' | 'trust' | 'untrust' | 'completions') path=${path:+$path }$word ;;
    esac
  done

  case $path in
    '')
      flags='--help --version'
      offer='setup import run env doctor workspace start wait status reload stop logs watch pending allow deny route listener secret config approve token integration service trust untrust completions'
      ;;
    'setup')
      flags='--no-token --skill --chatgpt --yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='codex claude-code openclaw hermes' ;;
      esac
      ;;
    'import')
      flags='--services --regions --limited --repo --no-limited --yes --config --scope --help'
      case $previous in
        --services) offer='' ;;
        --regions) offer='' ;;
        --repo) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@file' ;;
      esac
      ;;
    'run')
      flags='--isolate --workspace --publish --connect --dry-run --log-level --config --scope --help'
      case $previous in
        --workspace) offer='@workspace' ;;
        --publish) offer='' ;;
        --connect) offer='' ;;
        --log-level) offer='trace debug info warn error' ;;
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
    'workspace')
      flags='--help'
      offer='list fetch remove'
      ;;
    'workspace list')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'workspace fetch')
      flags='--config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@workspace' ;;
      esac
      ;;
    'workspace remove')
      flags='--force --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@workspace' ;;
      esac
      ;;
    'start')
      flags='--log-level --log-format --config --scope --help'
      case $previous in
        --log-level) offer='trace debug info warn error' ;;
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
      flags='--quiet --json --config --scope --help'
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
    'watch')
      flags='--config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'pending')
      flags='--json --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'allow')
      flags='--always --yes --config --scope --help'
      case $previous in
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='' ;;
      esac
      ;;
    'deny')
      flags='--config --scope --help'
      case $previous in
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
      flags='--limited --repo --no-limited --name --host --port --methods --paths --auth-type --header-name --scheme --username --param --basic-password --template --body-field --grant --token-url --client-id --scopes --client-secret-source --client-secret-account --client-secret-service --client-secret-decode --client-secret-vault --client-secret-item --client-secret-section --client-secret-field --client-secret-env-name --client-secret-file --client-secret-argv --client-secret-cache-ttl --client-auth --token-format --audience --token-params --subject --app-id --installation-id --repositories --permissions --api-url --services --regions --allow-credential-calls --no-allow-credential-calls --source --account --service --decode --op --vault --item --section --field --env-name --file --argv --cache-ttl --placeholder-env --placeholder-prefix --protocol --allow --ask --deny --default --rate-limit --otherwise --keep-client-auth --no-keep-client-auth --allow-http --no-allow-http --redact --no-redact --yes --config --scope --help'
      case $previous in
        --repo) offer='' ;;
        --name) offer='' ;;
        --host) offer='' ;;
        --port) offer='' ;;
        --methods) offer='' ;;
        --paths) offer='' ;;
        --auth-type) offer='header basic query basic_user path body oauth2 github_app aws_sigv4 bearer api_key' ;;
        --header-name) offer='' ;;
        --scheme) offer='' ;;
        --username) offer='' ;;
        --param) offer='' ;;
        --basic-password) offer='' ;;
        --template) offer='' ;;
        --body-field) offer='' ;;
        --grant) offer='client_credentials refresh_token jwt_bearer' ;;
        --token-url) offer='' ;;
        --client-id) offer='' ;;
        --scopes) offer='' ;;
        --client-secret-source) offer='keyring 1password env file command' ;;
        --client-secret-account) offer='' ;;
        --client-secret-service) offer='' ;;
        --client-secret-decode) offer='go-keyring' ;;
        --client-secret-vault) offer='' ;;
        --client-secret-item) offer='' ;;
        --client-secret-section) offer='' ;;
        --client-secret-field) offer='' ;;
        --client-secret-env-name) offer='' ;;
        --client-secret-file) offer='@file' ;;
        --client-secret-argv) offer='' ;;
        --client-secret-cache-ttl) offer='' ;;
        --client-auth) offer='basic body' ;;
        --token-format) offer='form json' ;;
        --audience) offer='' ;;
        --token-params) offer='' ;;
        --subject) offer='' ;;
        --app-id) offer='' ;;
        --installation-id) offer='' ;;
        --repositories) offer='' ;;
        --permissions) offer='' ;;
        --api-url) offer='' ;;
        --services) offer='' ;;
        --regions) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --op) offer='' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --section) offer='' ;;
        --field) offer='' ;;
        --env-name) offer='' ;;
        --file) offer='@file' ;;
        --argv) offer='' ;;
        --cache-ttl) offer='' ;;
        --placeholder-env) offer='' ;;
        --placeholder-prefix) offer='' ;;
        --protocol) offer='http git graphql mcp aws gitlab' ;;
        --allow) offer='' ;;
        --ask) offer='' ;;
        --deny) offer='' ;;
        --default) offer='deny ask allow' ;;
        --rate-limit) offer='' ;;
        --otherwise) offer='deny read forward' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='openai anthropic gemini cohere copilot deepseek elevenlabs fireworks groq huggingface mistral openrouter perplexity replicate together xai github gitlab npm aws cloudflare datadog sentry vercel linear notion resend sendgrid slack stripe telegram twilio' ;;
      esac
      ;;
    'route edit')
      flags='--all --extra --name --host --port --methods --paths --auth-type --header-name --scheme --username --param --basic-password --template --body-field --grant --token-url --client-id --scopes --client-secret-source --client-secret-account --client-secret-service --client-secret-decode --client-secret-vault --client-secret-item --client-secret-section --client-secret-field --client-secret-env-name --client-secret-file --client-secret-argv --client-secret-cache-ttl --client-auth --token-format --audience --token-params --subject --app-id --installation-id --repositories --permissions --api-url --services --regions --allow-credential-calls --no-allow-credential-calls --source --account --service --decode --op --vault --item --section --field --env-name --file --argv --cache-ttl --placeholder-env --placeholder-prefix --protocol --allow --ask --deny --default --rate-limit --otherwise --keep-client-auth --no-keep-client-auth --allow-http --no-allow-http --redact --no-redact --yes --config --scope --remove-rule --help'
      case $previous in
        --extra) offer='' ;;
        --name) offer='' ;;
        --host) offer='' ;;
        --port) offer='' ;;
        --methods) offer='' ;;
        --paths) offer='' ;;
        --auth-type) offer='header basic query basic_user path body oauth2 github_app aws_sigv4 bearer api_key' ;;
        --header-name) offer='' ;;
        --scheme) offer='' ;;
        --username) offer='' ;;
        --param) offer='' ;;
        --basic-password) offer='' ;;
        --template) offer='' ;;
        --body-field) offer='' ;;
        --grant) offer='client_credentials refresh_token jwt_bearer' ;;
        --token-url) offer='' ;;
        --client-id) offer='' ;;
        --scopes) offer='' ;;
        --client-secret-source) offer='keyring 1password env file command' ;;
        --client-secret-account) offer='' ;;
        --client-secret-service) offer='' ;;
        --client-secret-decode) offer='go-keyring' ;;
        --client-secret-vault) offer='' ;;
        --client-secret-item) offer='' ;;
        --client-secret-section) offer='' ;;
        --client-secret-field) offer='' ;;
        --client-secret-env-name) offer='' ;;
        --client-secret-file) offer='@file' ;;
        --client-secret-argv) offer='' ;;
        --client-secret-cache-ttl) offer='' ;;
        --client-auth) offer='basic body' ;;
        --token-format) offer='form json' ;;
        --audience) offer='' ;;
        --token-params) offer='' ;;
        --subject) offer='' ;;
        --app-id) offer='' ;;
        --installation-id) offer='' ;;
        --repositories) offer='' ;;
        --permissions) offer='' ;;
        --api-url) offer='' ;;
        --services) offer='' ;;
        --regions) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --op) offer='' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --section) offer='' ;;
        --field) offer='' ;;
        --env-name) offer='' ;;
        --file) offer='@file' ;;
        --argv) offer='' ;;
        --cache-ttl) offer='' ;;
        --placeholder-env) offer='' ;;
        --placeholder-prefix) offer='' ;;
        --protocol) offer='http git graphql mcp aws gitlab' ;;
        --allow) offer='' ;;
        --ask) offer='' ;;
        --deny) offer='' ;;
        --default) offer='deny ask allow' ;;
        --rate-limit) offer='' ;;
        --otherwise) offer='deny read forward' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        --remove-rule) offer='' ;;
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
      flags='--all --extra --yes --config --scope --help'
      case $previous in
        --extra) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@route' ;;
      esac
      ;;
    'route test')
      flags='--header --body --json --config --scope --help'
      case $previous in
        --header | -H) offer='' ;;
        --body) offer='@file' ;;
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
      flags='--name --port --upstream --client-tls --upstream-tls --upstream-ca --auth-type --region --username --source --account --service --decode --op --vault --item --section --field --env-name --file --argv --cache-ttl --url-env --database --require-token --no-require-token --read-only --no-read-only --yes --config --scope --help'
      case $previous in
        --name) offer='' ;;
        --port) offer='' ;;
        --upstream) offer='' ;;
        --client-tls) offer='accept require disable' ;;
        --upstream-tls) offer='verify-full verify-ca none' ;;
        --upstream-ca) offer='@file' ;;
        --auth-type) offer='password aws_iam' ;;
        --region) offer='' ;;
        --username) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --op) offer='' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --section) offer='' ;;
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
      flags='--name --port --upstream --client-tls --upstream-tls --upstream-ca --auth-type --region --username --source --account --service --decode --op --vault --item --section --field --env-name --file --argv --cache-ttl --url-env --database --require-token --no-require-token --read-only --no-read-only --yes --config --scope --help'
      case $previous in
        --name) offer='' ;;
        --port) offer='' ;;
        --upstream) offer='' ;;
        --client-tls) offer='accept require disable' ;;
        --upstream-tls) offer='verify-full verify-ca none' ;;
        --upstream-ca) offer='@file' ;;
        --auth-type) offer='password aws_iam' ;;
        --region) offer='' ;;
        --username) offer='' ;;
        --source) offer='keyring 1password env file command' ;;
        --account) offer='' ;;
        --service) offer='' ;;
        --decode) offer='go-keyring' ;;
        --op) offer='' ;;
        --vault) offer='' ;;
        --item) offer='' ;;
        --section) offer='' ;;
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
      flags='--extra --client-secret --yes --config --scope --help'
      case $previous in
        --extra) offer='' ;;
        --config | -c) offer='@file' ;;
        --scope) offer='project user' ;;
        *) offer='@entry' ;;
      esac
      ;;
    'secret delete')
      flags='--extra --client-secret --yes --config --scope --help'
      case $previous in
        --extra) offer='' ;;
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
    'approve')
      flags='--yes --config --scope --help'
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
      flags='--all --yes --config --scope --help'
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
        *) offer='codex claude-code openclaw hermes' ;;
      esac
      ;;
    'service')
      flags='--help'
      offer='install uninstall start stop'
      ;;
    'service install')
      flags='--name --timeout --config --scope --help'
      case $previous in
        --name) offer='@service' ;;
        --timeout) offer='' ;;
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
      flags='--name --timeout --config --scope --help'
      case $previous in
        --name) offer='@service' ;;
        --timeout) offer='' ;;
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
