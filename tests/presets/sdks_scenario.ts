// Each preset's SDK against a mock of its hosts: with the plain routes, and then with the limited ones.

import { deepEqual, doesNotMatch } from "node:assert/strict";
import { generateKeyPairSync } from "node:crypto";
import { pollUntil } from "../../lib/base/time.ts";
import { PLACEHOLDER } from "../../lib/config/placeholder.ts";
import { LIMITS } from "../../lib/presets/limits/all.ts";
import { PRESETS } from "../../lib/presets/presets.ts";
import { toEntry } from "../../lib/project/entries/draft.ts";
import { NODES } from "../clients/node/programs.ts";
import { ROOT } from "../support/programs.ts";
import { auditOf, KEY } from "../support/proxy.ts";
import { mockHosts } from "./mock_hosts.ts";
import { draftsOf } from "./routes.ts";
import { CALLS } from "./sdks/calls.js";

// tests/real_agents runs Copilot, and incidents_scenario.ts runs npm.
deepEqual(Object.keys(PRESETS).filter((preset) => !(preset in CALLS)), ["copilot", "npm"]);

const STORAGE = {
  name: "storage",
  match: { host: "storage.googleapis.com" },
  auth: {
    type: "oauth2",
    grant: "jwt_bearer",
    token_url: "https://oauth2.googleapis.com/token",
    scopes: ["read"],
    secret: { source: "file", path: "account" },
  },
};
const routesOf = (limited) => [
  ...Object.keys(PRESETS).flatMap((preset) => {
    const drafts = draftsOf(preset);
    return (limited && LIMITS[preset]?.apply(drafts) || drafts).map((draft) => toEntry("route", draft));
  }),
  STORAGE,
];
const REPLY = {
  ok: true,
  data: {},
  access_token: KEY,
  inferenceProviderMapping: { together: { providerId: "m", status: "live", task: "conversational" } },
};

let arrived = [];
const hosts = [...new Set(routesOf(false).map(({ match }) => match.host)), "oauth2.googleapis.com"];
await using rig = await mockHosts(hosts, async (request) => {
  const { url, headers } = request;
  const basic = /^Basic (.*)/.exec(headers.get("authorization") ?? "")?.[1];
  const head = [url, ...[...headers].flat(), basic && atob(basic)].join(" ");
  await request.bytes();
  // Hugging Face's SDK first asks, with or without a key, which providers serve a model.
  if (!url.includes("oauth2.googleapis") && !url.includes("inferenceProviderMapping")) arrived.push(head);
  return Response.json(REPLY, { status: headers.has("upgrade") ? 400 : 200 });
});
const { privateKey } = generateKeyPairSync("rsa", { modulusLength: 2048 });
const private_key = privateKey.export({ type: "pkcs8", format: "pem" });
rig.write("account", JSON.stringify({ client_email: "real@p.example", private_key }));
rig.write("aws-key", `${KEY}:secret`);

let limited = false;
const configure = () => rig.configure({ routes: routesOf(limited), audit: { path: "audit.jsonl" } });
const faults = [];
let refusals = 0;

/** What became of a call that did not arrive, by the audit file. */
async function refusal() {
  const refused = () => auditOf(rig).filter(({ decision }) => decision === "deny");
  await pollUntil(5000, () => refused().length > refusals);
  const { reason = "" } = refused()[refusals] ?? {};
  refusals = refused().length;
  return /permission/.test(reason) ? "ask" : /does not allow/.test(reason) ? "deny" : `not sent: ${reason}`;
}

async function hear({ preset, verdict, call, error, ...round }) {
  if (!preset) {
    limited = round.limited;
    configure();
    return await rig.ok("reload");
  }
  const hasKey = (head) => head.includes(KEY) && !head.includes(PLACEHOLDER);
  const outcome = arrived.length > 0
    ? arrived.every(hasKey) ? "allow" : `${arrived}`
    : limited
    ? await refusal()
    : "not sent";
  if (outcome !== (limited ? verdict : "allow")) faults.push({ preset, limited, call, outcome, error });
  arrived = [];
}

await using ear = Deno.serve({ hostname: "127.0.0.1", port: 0, onListen() {} }, async (request) => {
  await hear(await request.json());
  return new Response();
});
configure();
await rig.start();
const client = [NODES[24], `${ROOT}/tests/presets/sdks/make_calls.js`, `http://127.0.0.1:${ear.addr.port}`];
const env = { METADATA_SERVER_DETECTION: "none", AWS_EC2_METADATA_DISABLED: "true" };
const { code, stderr } = await rig.cordon(["run", "--", ...client], { env });
deepEqual({ code, limited, faults }, { code: 0, limited: true, faults: [] }, JSON.stringify(faults, null, 1) + stderr);
doesNotMatch(stderr, /does not start with/, "SendGrid warns of a key that lacks its prefix");
