import { exists } from "../base/files.ts";
import { tlsAdvice } from "../config/tls_advice.ts";
import type { Project } from "../project/project.ts";
import { toolEnvironment } from "../secrets/tool_environment.ts";
import { trustStore } from "../system/trust_store.ts";
import { caPaths, DAY_MS, lapseOf, loadCa } from "../tls/ca.ts";
import { certificatesAt } from "../tls/system_roots.ts";
import { upstreamTrust } from "../tls/upstream_roots.ts";
import { dayOf } from "../tls/x509.ts";
import { fail, isShared, ok, runFix, type Verdict, warn } from "./verdict.ts";

export async function* checkTls({ config, instance }: Project): AsyncGenerator<Verdict> {
  const paths = caPaths(config.tls);
  if (!config.tls.enabled) {
    yield warn("TLS is not enabled, so HTTPS is only tunnelled", tlsAdvice(instance, config.tls));
  }
  const unmade = paths && !exists(paths.cert) && !exists(paths.key);
  if (unmade) yield warn("the CA has not been made yet", runFix(instance, "setup"));
  const ca = paths && !unmade ? await loadCa(paths) : undefined;
  const warnings: Verdict[] = [];
  await upstreamTrust(config.tls, ca, (message, fix) => warnings.push(warn(message, fix)));
  yield* warnings;
  if (!ca || !paths) return;
  const lapse = lapseOf(ca, Date.now());
  if (lapse) throw lapse;

  const until = `the CA is valid until ${dayOf(ca.notAfter)}`;
  const soon = ca.notAfter.getTime() - Date.now() < 30 * DAY_MS;
  yield soon ? warn(until, "Run `cordon untrust`, move both CA files away and run `cordon setup`.") : ok(until);
  if (isShared(paths.key)) yield fail(`other users can read ${paths.key}`, "Run `chmod 600` on it.");
  const bundled = certificatesAt(instance.bundlePath).includes(certificatesAt(paths.cert)[0]!);
  yield bundled
    ? ok("the bundle holds the CA")
    : warn("the bundle is missing or lacks the CA", runFix(instance, "setup"));
  yield await trustStore().trusts(ca, toolEnvironment(config)) ? ok("the OS trusts the CA") : {
    ...ok("the CA is not in the OS trust store"),
    fix: "Only a client that ignores `cordon env` needs `cordon trust`.",
  };
}
