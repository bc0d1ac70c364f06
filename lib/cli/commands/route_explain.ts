import { scopeOfHost } from "../../auth/aws/hosts.ts";
import { ALGORITHM } from "../../auth/aws/signer.ts";
import { EMPTY, readStart, toLatin1, utf8 } from "../../base/bytes.ts";
import { CordonError, messageOf, UsageError } from "../../base/errors.ts";
import { isAddress, isLoopbackHost } from "../../config/authority.ts";
import { readS3Host } from "../../config/aws_host.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { PLACEHOLDER } from "../../config/placeholder.ts";
import type { Config } from "../../config/types/config.ts";
import type { Route } from "../../config/types/route.ts";
import { makeField, valueOf } from "../../http/fields.ts";
import { parseField } from "../../http/head.ts";
import { FORM_TYPE } from "../../http/media_type.ts";
import { parseAbsoluteTarget } from "../../http/target.ts";
import { AddressGuard } from "../../net/address_guard.ts";
import { DialError } from "../../net/dial.ts";
import { MAX_BODY } from "../../operations/body.ts";
import type { RequestHead } from "../../operations/reading.ts";
import { compilePolicy, decide, type Decision, type PolicyQuery } from "../../policy/decide.ts";
import { Refusal } from "../../policy/refusal.ts";
import { tryRules } from "../../policy/try_rules.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import type { Input } from "../command.ts";
import { printJson, printTable } from "../output.ts";
import { explainAuth } from "../route_auth.ts";
import { warnIfStale } from "../warnings.ts";

export async function routeTest(input: Input): Promise<number> {
  const { authority, what } = parseRequest(input);
  const instance = await input.instance();
  const config = await loadUncheckedConfig(instance.configPath);
  const policy = compilePolicy(config);

  // The steps that a client's request takes: HTTPS is first a tunnel, and is seen only if that is intercepted.
  let decision = decide(policy, { authority, tokenStatus: "open", what: what.secure ? "tls" : what });
  if (decision.action === "intercept") decision = decide(policy, { authority, tokenStatus: "open", what });
  decision = guarded(config, authority, decision);

  const route = decision.action === "inject" ? decision.route : undefined;
  const body = await readBody(input.value("body"));
  const trial = route?.rules &&
    await tryRules(route, route.rules, asAClientSends(route, { host: authority.host, ...what }, body), body);
  const denial = decision.action === "deny"
    ? new Refusal(decision.code, decision.reason, decision.fix)
    : trial?.refusal;
  const asks = trial?.verdict === "ask";
  const report = {
    decision: denial ? "deny" : asks ? "ask" : decision.action,
    reason: denial?.message ?? `${decision.reason}${asks ? ", whose rules leave it to the user" : ""}`,
    route: "route" in decision ? decision.route.name : undefined,
    operations: trial?.operations?.map((name, index) => `${name} (${trial.verdicts![index]})`),
    rate_limit: route?.rate_limit,
    secret: route && describeSecret(route.auth.secret),
    ...route && explainAuth(route, what.target),
    otherwise: decision.action === "answer" ? `${decision.otherwise.action}: ${decision.otherwise.reason}` : undefined,
    status: denial?.status,
    fix: denial?.fix,
    stale: await warnIfStale(instance) || undefined,
  };
  if (input.has("json")) printJson({ ...report, operations: trial?.operations, verdicts: trial?.verdicts });
  else printTable([], Object.entries(report).flatMap(([key, value]) => rowsFor(key, value)));
  return denial ? 1 : 0;
}

/** A list takes a row for each member. */
function rowsFor(key: string, value: unknown): string[][] {
  if (!Array.isArray(value)) return value === undefined ? [] : [[key, String(value)]];
  return value.length === 0 ? [[key, "none"]] : value.map((member, index) => [index === 0 ? key : "", member]);
}

async function readBody(file: string | undefined): Promise<Uint8Array> {
  if (file === undefined) return EMPTY;
  try {
    // One byte past the most that any reader holds, so that a large push can be tried too.
    using source = file === "-" ? undefined : await Deno.open(file);
    return await readStart(source ?? Deno.stdin, MAX_BODY + 1);
  } catch (error) {
    throw new CordonError(`cannot read ${file}: ${messageOf(error)}`, "Give --body a file, or - for stdin.");
  }
}

/** Adds the headers that the user left out, and that any client of the protocol would send. */
function asAClientSends({ rules, auth }: Route, request: RequestHead, body: Uint8Array): RequestHead {
  let fields = [...request.fields];
  if (body.length > 0 && rules?.protocol !== "git" && !valueOf(fields, "content-type")) {
    const isJson = /^\s*(?:\[|\{\s*["}])/.test(toLatin1(body.subarray(0, 1000)));
    fields.push(makeField("Content-Type", isJson ? "application/json" : FORM_TYPE));
  }
  if (rules?.protocol === "aws" && !/Credential=/.test(request.target + valueOf(fields, "authorization"))) {
    const service = scopeOfHost(request.host)?.service ?? (auth.type === "aws_sigv4" ? auth.services[0] : undefined);
    fields = fields.filter(({ name }) => name !== "authorization");
    if (service) fields.push(makeField("Authorization", `${ALGORITHM} Credential=-/${service}/aws4_request`));
  }
  return { ...request, fields };
}

function parseRequest(
  input: Input,
): { authority: PolicyQuery["authority"]; what: Exclude<PolicyQuery["what"], string> } {
  const [method = "", url = ""] = input.args;
  try {
    if (!/^[a-z][a-z_-]*$/i.test(method)) throw new Error("the method is not a word");
    const { authority, secure, target } = parseAbsoluteTarget(url.replace(/#.*/s, ""));
    const fields = input.values("header").map((line) => parseField(toLatin1(utf8(line))));
    // An SDK signs its requests to S3, and an unsigned one would be taken for a public download.
    if (readS3Host(authority.host) && !target.includes("X-Amz-Credential=") && !valueOf(fields, "authorization")) {
      fields.push(makeField("Authorization", PLACEHOLDER));
    }
    return { authority, what: { method, target: toLatin1(utf8(target)), fields, secure } };
  } catch (error) {
    throw new UsageError(messageOf(error), "Write it like `cordon route test GET https://api.example.com/v1/items`.");
  }
}

/** Applies the address guard too, where the address is known without a look-up. */
function guarded(
  { egress, listen, listeners }: Config,
  authority: PolicyQuery["authority"],
  decision: Decision,
): Decision {
  const address = isAddress(authority.host) ? authority.host : isLoopbackHost(authority.host) ? "127.0.0.1" : undefined;
  if (!address || !("allowedAddresses" in decision)) return decision;
  const guard = new AddressGuard(egress.allow_private, new Set([listen, ...listeners.map(({ port }) => port)]));
  const objection = guard.objection(authority, address, decision.allowedAddresses);
  if (!objection) return decision;
  const { message, fix = "" } = new DialError(objection, authority);
  return { action: "deny", code: "address_refused", reason: message, fix };
}
