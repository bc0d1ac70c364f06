// What a client's dummy signature says. It is never verified, since the dummy key is no secret.

import { listOf } from "../../http/fields.ts";
import { Refusal } from "../../policy/refusal.ts";
import type { OutgoingRequest } from "../auth_type.ts";
import { type Parameter, parametersOf } from "../../http/form.ts";
import { ALGORITHM, type Scope } from "./signer.ts";

const OF_A_SIGNATURE = /^x-amz-(?:algorithm|credential|date|expires|signedheaders|signature|security-token)$/i;
const CREDENTIAL = /\/\d{8}\/([\w-]{1,64})\/([\w-]{1,64})\/aws4_request$/;
const STAMP = /^(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z$/;
const USE_AN_SDK = "Use an AWS SDK or `curl --aws-sigv4`, with the dummy keys from `cordon env`.";

export interface ClientSignature {
  readonly scope: Scope;
  /** The names of the fields that it covers. */
  readonly signedFields: readonly string[];
  /** The query's parameters, less those that make up the signature of a presigned URL. */
  readonly parameters: readonly Parameter[];
  /** What the client gave in place of the body's hash, if anything. */
  readonly payloadHash: string | undefined;
  /** For a presigned URL: when it runs out, on the wall clock. */
  readonly presignedUntil?: number;
}

/** Reads the signature in a request's Authorization or query. Throws a `Refusal` for one that cannot be made again. */
export function readClientSignature(request: OutgoingRequest): ClientSignature {
  const { clientAuthorization: authorization, target } = request;
  const parameters = parametersOf(target);
  const inQuery = parameters.some(([name]) => OF_A_SIGNATURE.test(name));
  if (authorization !== undefined && inQuery) {
    throw malformed("the request is signed both in a header and in its query");
  }
  if (inQuery) return fromQuery(request, parameters);
  if (authorization !== undefined) return fromHeader(request, authorization, parameters);
  if (parameters.some(([name]) => name === "AWSAccessKeyId")) throw versionTwo();
  throw unsupported("a request with no AWS signature", USE_AN_SDK);
}

function fromHeader(request: OutgoingRequest, authorization: string, parameters: Parameter[]): ClientSignature {
  requireSigV4(authorization.split(" ", 1)[0]!);
  return {
    scope: scopeOf(/[ ,]Credential=([^ ,]*)/.exec(authorization)?.[1]),
    signedFields: /[ ,]SignedHeaders=([^ ,]*)/.exec(authorization)?.[1]?.toLowerCase().split(";") ?? [],
    parameters,
    payloadHash: payloadHashOf(request, parameters),
  };
}

function fromQuery(request: OutgoingRequest, parameters: Parameter[]): ClientSignature {
  const only = (wanted: string): string => {
    const found = parameters.filter(([name]) => name === wanted);
    if (found.length !== 1) throw malformed(`the presigned URL needs exactly one ${wanted}`);
    return found[0]![1];
  };
  if (parameters.some(([name]) => name === "AWSAccessKeyId")) throw versionTwo();
  requireSigV4(only("X-Amz-Algorithm"));
  const [stamp, seconds] = [only("X-Amz-Date"), only("X-Amz-Expires")];
  const presignedUntil = Date.parse(stamp.replace(STAMP, "$1-$2-$3T$4:$5:$6Z")) + Number(seconds) * 1000;
  if (!STAMP.test(stamp) || !/^\d{1,9}$/.test(seconds) || Number.isNaN(presignedUntil)) {
    throw malformed("the presigned URL's X-Amz-Date or X-Amz-Expires is malformed");
  }
  return {
    scope: scopeOf(only("X-Amz-Credential")),
    signedFields: only("X-Amz-SignedHeaders").toLowerCase().split(";"),
    parameters: parameters.filter(([name]) => !OF_A_SIGNATURE.test(name)),
    payloadHash: payloadHashOf(request, parameters),
    presignedUntil,
  };
}

function requireSigV4(algorithm: string): void {
  if (algorithm === ALGORITHM) return;
  if (algorithm === "AWS") throw versionTwo();
  if (!algorithm.startsWith("AWS4-ECDSA-")) throw unsupported("a request with no AWS signature", USE_AN_SDK);
  throw unsupported("SigV4a, which multi-region access points use", "Use the bucket or endpoint of one region.");
}

function scopeOf(credential: string = ""): Scope {
  const [, region, service] = CREDENTIAL.exec(credential) ?? [];
  if (!region || !service) throw malformed("the signature's Credential is not KEY/DATE/REGION/SERVICE/aws4_request");
  if (service === "s3express") {
    throw unsupported("s3express sessions, which directory buckets use", "Use a general purpose bucket.");
  }
  return { region, service };
}

/** Refuses a body whose parts are each signed with the dummy key. */
function payloadHashOf({ fields }: OutgoingRequest, parameters: readonly Parameter[]): string | undefined {
  const claims = fields.filter(({ name }) => name === "x-amz-content-sha256").map(({ value }) => value);
  for (const [name, value] of parameters) if (name.toLowerCase() === "x-amz-content-sha256") claims.push(value);
  const [claim] = claims;
  if (claims.some((other) => other !== claim)) throw malformed("the request has two values of x-amz-content-sha256");
  if (claim?.endsWith("-EVENTS") || listOf(fields, "content-type").includes("application/vnd.amazon.eventstream")) {
    throw unsupported("a signed event stream", "Use a form of the call that sends its input at once.");
  }
  if (claim?.startsWith("STREAMING-AWS4-")) {
    throw unsupported("an upload in signed chunks", "Use HTTPS, and turn off the SDK's chunked encoding.");
  }
  if (claim === undefined || /^(?:[0-9a-f]{64}|UNSIGNED-PAYLOAD|STREAMING-UNSIGNED-PAYLOAD-TRAILER)$/i.test(claim)) {
    return claim;
  }
  throw malformed("x-amz-content-sha256 is neither a hash nor a known word");
}

function versionTwo(): Refusal {
  return unsupported("Signature Version 2", "Set the client to version 4: in boto3, signature_version = 's3v4'.");
}

function unsupported(what: string, fix: string): Refusal {
  return new Refusal("bad_request", `an aws_sigv4 route cannot sign ${what}`, fix);
}

function malformed(message: string): Refusal {
  return new Refusal("bad_request", message, USE_AN_SDK);
}
