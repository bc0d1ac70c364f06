import { deepEqual } from "node:assert/strict";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { must, ROOT } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";
import { DENO_DIR, EXECUTABLE } from "../support/sandbox.ts";

/** Runs one of this folder's scenarios in a namespace that has only loopback and a hosts file of its own. */
export function runCutOff(scenario) {
  const deno = [Deno.execPath(), "run", "-A", "--no-check", "--cached-only", `${ROOT}/tests/presets/${scenario}`];
  const env = { DENO_DIR, ...EXECUTABLE && { CORDON_TEST_EXECUTABLE: EXECUTABLE } };
  return must(["unshare", "-rnm", ...deno], { env });
}

/** Inside a fresh network and mount namespace, a rig in which `handler` serves HTTPS for real host names. */
export async function mockHosts(hosts, handler) {
  const interfaces = JSON.parse(await must(["ip", "-json", "address"]));
  deepEqual(interfaces.filter(({ addr_info }) => addr_info.length > 0), [], "this must run with no network");
  await must(["ip", "link", "set", "lo", "up"]);
  const rig = await Rig.create();
  const names = ["localhost", ...hosts].map((host) => `127.0.0.1 ${host}\n`).join("");
  await must(["mount", "--bind", rig.write("hosts", names), "/etc/hosts"]);
  const { cert, key } = await issueLeaf(rig.upstreamCa, hosts);
  const stop = new AbortController();
  Deno.serve({ hostname: "127.0.0.1", port: 443, cert, key, signal: stop.signal, onListen() {} }, handler);
  rig.cleanup.defer(() => stop.abort());
  rig.configure();
  return rig;
}
