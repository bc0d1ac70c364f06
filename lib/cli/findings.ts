// What `cordon doctor` looks at. Nothing here changes a file.

import { CordonError, messageOf } from "../base/errors.ts";
import { exists, readText } from "../base/files.ts";
import { findProgram } from "../base/subprocess.ts";
import { placeholdersOf } from "../config/entries.ts";
import type { Instance } from "../config/instance.ts";
import { loadConfig } from "../config/load.ts";
import { ConfigError } from "../config/schema.ts";
import type { Config } from "../config/types.ts";
import { durationMs } from "../config/values.ts";
import { liveStatus } from "../daemon/control.ts";
import { secretChecks } from "../daemon/secret_checks.ts";
import { isTracked } from "../integrations/git_ignore.ts";
import { installedFor } from "../integrations/installed.ts";
import { INTEGRATIONS } from "../integrations/integrations.ts";
import { displacementCautions, SettingsFile } from "../integrations/settings_file.ts";
import { requireFreePort } from "../net/listen.ts";
import { readTokens } from "../proxy/token_file.ts";
import { childEnvironment, pointsAt } from "../secrets/child_environment.ts";
import { systemKeyring } from "../secrets/keyring.ts";
import { findOp } from "../secrets/one_password.ts";
import { describeFailure, SecretResolver } from "../secrets/resolver.ts";
import { describeSecret } from "../secrets/sources.ts";
import { serviceOf } from "../system/service_records.ts";
import { restartSeconds, serviceManager } from "../system/services.ts";
import { trustStore } from "../system/trust_store.ts";
import { caPaths, DAY_MS, loadCa } from "../tls/ca.ts";
import { certificatesAt } from "../tls/system_roots.ts";
import { upstreamRoots } from "../tls/upstream_roots.ts";
import { routeCautions } from "./entries/cautions.ts";
import { commandFor } from "./output.ts";

interface Verdict {
  readonly status: "ok" | "warn" | "fail";
  readonly message: string;
  readonly fix?: string;
}

export interface Finding extends Verdict {
  readonly check: string;
}

/** It may also throw, which is a failure. */
type Check = (config: Config, instance: Instance) => AsyncIterable<Verdict> | Iterable<Verdict>;

const ok = (message: string): Verdict => ({ status: "ok", message });
const warn = (message: string, fix: string): Verdict => ({ status: "warn", message, fix });
const fail = (message: string, fix: string): Verdict => ({ status: "fail", message, fix });
const runFix = (instance: Instance, command: string, ...args: string[]): string =>
  `Run \`${commandFor(instance, command, ...args)}\`.`;

export async function examine(instance: Instance): Promise<Finding[]> {
  let config: Config;
  try {
    config = await loadConfig(instance.configPath);
  } catch (error) {
    return failures(error).map((verdict) => ({ check: "config", ...verdict }));
  }
  const findings: Finding[] = [{ check: "config", ...ok(instance.configPath) }];
  for (const [check, verdicts] of Object.entries(CHECKS)) {
    try {
      for await (const verdict of verdicts(config, instance)) findings.push({ check, ...verdict });
    } catch (error) {
      findings.push(...failures(error).map((verdict) => ({ check, ...verdict })));
    }
  }
  return findings;
}

function failures(error: unknown): Verdict[] {
  if (error instanceof ConfigError) {
    return error.problems.map(({ place, message, fix }) => fail(`${place}: ${message}`, fix));
  }
  return [{ status: "fail", message: messageOf(error), fix: error instanceof CordonError ? error.fix : undefined }];
}

function isShared(path: string): boolean {
  return (Deno.statSync(path).mode! & 0o077) !== 0;
}

const CHECKS: Readonly<Record<string, Check>> = {
  *routes(config, instance) {
    if (config.routes.length + config.listeners.length === 0) {
      yield warn("there are none", runFix(instance, "route add"));
    }
    for (const route of config.routes) {
      for (const { message, fix } of routeCautions(config, route)) yield warn(message, fix);
    }
  },

  async *tls(config, instance) {
    const paths = caPaths(config.tls);
    if (!config.tls.enabled) {
      yield warn("TLS is not enabled, so HTTPS is only tunnelled", "Enable [tls], or run `cordon setup`.");
    }
    const unmade = paths && !exists(paths.cert) && !exists(paths.key);
    if (unmade) yield warn("the CA has not been made yet", runFix(instance, "setup"));
    const ca = paths && !unmade ? await loadCa(paths) : undefined;
    await upstreamRoots(config.tls, ca);
    if (!ca || !paths) return;

    const until = `the CA is valid until ${ca.notAfter.toISOString().slice(0, 10)}`;
    const soon = ca.notAfter.getTime() - Date.now() < 30 * DAY_MS;
    yield soon ? warn(until, "Run `cordon untrust`, move both CA files away and run `cordon setup`.") : ok(until);
    if (isShared(paths.key)) yield fail(`other users can read ${paths.key}`, "Run `chmod 600` on it.");
    const bundled = certificatesAt(instance.bundlePath).includes(certificatesAt(paths.cert)[0]!);
    yield bundled
      ? ok("the bundle holds the CA")
      : warn("the bundle is missing or lacks the CA", runFix(instance, "setup"));
    yield await trustStore().trusts(ca, childEnvironment(config)) ? ok("the OS trusts the CA") : {
      ...ok("the CA is not in the OS trust store"),
      fix: "Only a client that ignores `cordon env` needs `cordon trust`.",
    };
  },

  async *ports({ listen, listeners }, instance) {
    const live = await liveStatus(instance);
    if (live?.port === listen) return yield ok(`Cordon is running on port ${listen}`);
    if (live) return yield warn(`Cordon is running on port ${live.port}, not ${listen}`, runFix(instance, "reload"));
    for (const port of [listen, ...listeners.map(({ port }) => port)]) {
      try {
        requireFreePort(port);
        yield ok(`port ${port} is free`);
      } catch (error) {
        yield* failures(error);
      }
    }
  },

  *tokens({ listeners }, instance) {
    const tokens = readTokens(instance.tokensPath);
    const needed = listeners.some(({ require_token }) => require_token);
    if (!tokens && needed) yield fail("a listener requires a token, and there is none", runFix(instance, "setup"));
    else if (!tokens) yield warn("there are none, so any local program can use the routes", runFix(instance, "setup"));
    else if (isShared(instance.tokensPath)) {
      yield fail(`other users can read ${instance.tokensPath}`, "Run `chmod 600` on it.");
    } else {yield tokens.length > 0
        ? ok("routed hosts need a token")
        : warn("all are revoked", runFix(instance, "setup"));}
  },

  *providers(config) {
    const refs = secretChecks(config).map(({ ref }) => ref);
    const fromOp = refs.filter(({ source }) => source === "1password");
    if (fromOp.length > 0 || config.secrets.providers.length > 0) {
      const op = findOp(config.secrets.providers);
      const missing = `op was not found at ${config.secrets.providers[0]?.path ?? "any place in PATH"}`;
      yield op ? ok(`op is ${op}`) : fail(missing, "Install the 1Password CLI, or set its path in secrets.providers.");
    }
    const uncached = config.routes.some(({ auth: { secret } }) =>
      fromOp.includes(secret) && durationMs(secret.cache_ttl ?? config.secrets.cache_ttl) === 0
    );
    if (uncached && Deno.env.get("OP_SERVICE_ACCOUNT_TOKEN")) {
      yield warn(
        "every request counts against the service account's daily quota",
        'Set cache_ttl = "5m" under [secrets].',
      );
    }
    if (refs.some(({ source }) => source === "keyring")) {
      const { program } = systemKeyring();
      const path = findProgram(program);
      yield path
        ? ok(`${program} is ${path}`)
        : fail(`${program} was not found`, "Install it, or add its folder to PATH.");
    }
  },

  async *secrets(config) {
    using resolver = new SecretResolver(config);
    const checks = secretChecks(config);
    const failed = await resolver.check(checks);
    for (const check of checks) {
      const error = failed.get(check);
      const subject = `${check.owner} (${describeSecret(check.ref)})`;
      yield error ? fail(`${subject}: ${describeFailure(error)}`, error.fix!) : ok(`${subject} can be read`);
    }
  },

  async *agents(config, instance) {
    const placeholders = placeholdersOf(config);
    for (const record of installedFor(instance)) {
      const { name, file } = record;
      const fix = runFix(instance, "setup", name);
      const { HTTPS_PROXY: proxy = "", SSL_CERT_FILE: bundle } = new SettingsFile(name, file).variables;
      const tokens = readTokens(instance.tokensPath);
      if (!pointsAt(proxy, config.listen)) yield fail(`${file} does not point at port ${config.listen}`, fix);
      else if (tokens && !tokens.some(({ value }) => proxy.includes(`:${value}@`))) {
        yield fail(`${file} has no valid token`, fix);
      } else if (config.tls.enabled && !(bundle && exists(bundle))) {
        yield fail(`${file} names no CA bundle that exists`, fix);
      } else if (tokens && isShared(file)) yield warn(`other users can read the token in ${file}`, fix);
      else if (tokens && await isTracked(file)) {
        yield fail(`git tracks ${file}`, "Run `git rm --cached` on it, and rotate the token.");
      } else yield ok(`${name} is set up in ${file}`);
      const cautions = [...INTEGRATIONS[name]!.cautions(instance, placeholders), ...displacementCautions(record)];
      for (const caution of cautions) {
        yield { status: "warn", message: caution };
      }
    }
  },

  *service(config, instance) {
    const name = serviceOf(instance.configPath);
    if (name === undefined) return;
    const file = serviceManager().file(name);
    const delay = /(?:RestartSec=|ThrottleInterval\D+)(\d+)/.exec(readText(file) ?? "")?.[1];
    const fix = runFix(instance, "service install");
    if (!exists(file)) yield fail(`${file} is missing`, fix);
    else if (Number(delay ?? 0) < restartSeconds(config)) {
      yield warn("its restarts could use up 1Password's quota", fix);
    } else yield ok(`${name} is installed`);
  },
};
