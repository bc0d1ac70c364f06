import { toLatin1, utf8 } from "../../base/bytes.ts";
import { messageOf } from "../../base/errors.ts";
import { isAddress, isLoopbackHost } from "../../config/authority.ts";
import { readS3Host } from "../../config/aws_host.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { PLACEHOLDER } from "../../config/placeholder.ts";
import type { Config } from "../../config/types/config.ts";
import { makeField, valueOf } from "../../http/fields.ts";
import { parseField } from "../../http/head.ts";
import { parseAbsoluteTarget } from "../../http/target.ts";
import { AddressGuard } from "../../net/address_guard.ts";
import { DialError } from "../../net/dial.ts";
import { compilePolicy, decide, type Decision, type PolicyQuery } from "../../policy/decide.ts";
import { Refusal } from "../../policy/refusal.ts";
import { describeSecret } from "../../secrets/sources/sources.ts";
import { type Input, UsageError } from "../command.ts";
import { printJson, printTable } from "../output.ts";
import { explainAuth } from "../route_auth.ts";
import { warnIfStale } from "../stale_config.ts";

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
  const denial = decision.action === "deny" ? new Refusal(decision.code, decision.reason, decision.fix) : undefined;
  const report = {
    decision: decision.action,
    reason: decision.reason,
    route: "route" in decision ? decision.route.name : undefined,
    secret: route && describeSecret(route.auth.secret),
    ...route && explainAuth(route, what.target),
    otherwise: decision.action === "answer" ? `${decision.otherwise.action}: ${decision.otherwise.reason}` : undefined,
    status: denial?.status,
    fix: denial?.fix,
    stale: await warnIfStale(instance) || undefined,
  };
  if (input.has("json")) printJson(report);
  else {printTable(
      [],
      Object.entries(report).flatMap(([key, value]) => value === undefined ? [] : [[key, String(value)]]),
    );}
  return denial ? 1 : 0;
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
