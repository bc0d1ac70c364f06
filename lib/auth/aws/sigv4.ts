import { utf8 } from "../../base/bytes.ts";
import { readS3Host } from "../../config/aws_host.ts";
import { percentEncode } from "../../http/target.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { AuthOf, AuthType, Injection, OutgoingRequest } from "../auth_type.ts";
import { injectorOver } from "../fixed.ts";
import { type ClientSignature, readClientSignature } from "./client_signature.ts";
import { mayNameCallInBody, refuseCredentialCall } from "./credential_calls.ts";
import { scopeOfHost } from "./hosts.ts";
import { type AwsKeys, awsKeysCheck, awsKeysReader, parseAwsKeys } from "./keys.ts";
import { knownPayloadHash, resign } from "./resign.ts";
import { findService } from "./services.ts";
import { type Scope, Signer, signsLikeS3 } from "./signer.ts";

type Auth = AuthOf<"aws_sigv4">;

/** The most that is held in order to hash it: enough for a request to Bedrock with images or documents. */
export const MAX_HASHED_BODY = 32 << 20;
/** The most that is held in order to find an operation's name in it. */
export const MAX_FORM_BODY = 1 << 20;

/** Signs again, with real keys, what the client signed with the dummy ones. */
export const awsSigV4: AuthType<Auth> = {
  secrets: (auth) => [awsKeysCheck(auth.secret)],
  open: (auth, { secrets }) =>
    injectorOver(awsKeysReader(secrets, auth.secret), (secret) => signingWith(parseAwsKeys(secret), auth)),
};

/** What a route does to its requests while it has these keys. */
export function signingWith(keys: AwsKeys, auth: Omit<Auth, "type" | "secret">): Injection {
  const signer = new Signer(keys);
  const allowed = { services: auth.services.map((name) => findService(name)?.[0] ?? name), regions: auth.regions };
  const guarded = !auth.allow_credential_calls;
  const read = (request: OutgoingRequest): ClientSignature => {
    const signature = readClientSignature(request);
    requireAllowed(signature.scope, allowed);
    requireScopeOfHost(signature.scope, request.origin.authority.host);
    return signature;
  };
  return {
    masked: maskedOf(keys, allowed.services),
    bodyLimit(request) {
      const signature = read(request);
      if (guarded && mayNameCallInBody(request, signature.scope.service)) return MAX_FORM_BODY;
      return knownPayloadHash(signature) === undefined ? MAX_HASHED_BODY : 0;
    },
    rewrite(request) {
      const { origin, method, body } = request;
      const signature = read(request);
      if (guarded) refuseCredentialCall(request, signature.scope.service);
      // An object's Content-Encoding is its owner's, and to undo it would fail the client's checksum. Amazon echoes no
      // request in one, and without a session token the request holds nothing to echo.
      const repliesAsStored = signature.scope.service === "s3" &&
        (!keys.sessionToken || readS3Host(origin.authority.host) !== undefined);
      const { target, fields } = resign(request, signature, signer);
      return { origin, method, target, fields, body, repliesAsStored };
    },
  };
}

function maskedOf({ secretKey, sessionToken }: AwsKeys, services: readonly string[]): Injection["masked"] {
  if (!sessionToken) return [[secretKey]];
  // S3's SignatureDoesNotMatch repeats the signed headers and query in hex, as <CanonicalRequestBytes>.
  const dumped = services.some(signsLikeS3) ? [sessionToken, percentEncode(sessionToken)] : [];
  return [[secretKey], [sessionToken, ...dumped.map((text) => utf8(text).toHex().replace(/..(?!$)/g, "$& "))]];
}

function requireAllowed({ service, region }: Scope, { services, regions }: Pick<Auth, "services" | "regions">): void {
  if (!services.includes(service)) {
    const message = `the request is signed for the service ${service}, and the route allows ${services.join(", ")}`;
    throw new Refusal("denied", message, "Add it with `cordon route edit NAME --services LIST`.");
  }
  if (!regions.includes(region)) {
    const message = `the request is signed for the region ${region}, and the route allows ${regions.join(", ")}`;
    throw new Refusal("denied", message, "Set AWS_REGION, or add it with `cordon route edit NAME --regions LIST`.");
  }
}

/** One service must not be sent a signature that is good at another, nor be called under another's rules. */
function requireScopeOfHost({ service, region }: Scope, host: string): void {
  const wanted = scopeOfHost(host);
  if (!wanted || (wanted.service === service && (wanted.region ?? region) === region)) return;
  const message = `the request is signed for ${service} in ${region}, but ${host} serves ${wanted.service}` +
    (wanted.region ? ` in ${wanted.region}` : "");
  throw new Refusal("denied", message, "Let the client choose the endpoint for its service and region.");
}
