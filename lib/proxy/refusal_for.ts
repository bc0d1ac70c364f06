import { WireFormatError } from "../http/errors.ts";
import { DialError, type DialFault } from "../net/dial.ts";
import { Refusal, type RefusalCode } from "../policy/refusal.ts";
import { SecretError } from "../secrets/secret.ts";

const DIAL_CODES: Readonly<Record<DialFault, RefusalCode>> = {
  own_port: "address_refused",
  private_address: "address_refused",
  public_cleartext: "address_refused",
  dns: "dns_error",
  connect: "upstream_unreachable",
  timeout: "upstream_timeout",
  handshake: "upstream_handshake",
  certificate: "upstream_tls",
};

/** The answer for a failure, or undefined if it is not one that a client can be told of. */
export function refusalFor(error: unknown, route?: string): Refusal | undefined {
  if (error instanceof Refusal) return error;
  if (error instanceof DialError) return new Refusal(DIAL_CODES[error.fault], error.message, error.fix!);
  if (error instanceof SecretError) {
    return new Refusal("secret_unavailable", `no secret for route ${route}: ${error.message}`, error.fix!);
  }
  if (error instanceof WireFormatError) {
    const code = error.status === 431
      ? "head_too_large"
      : error.status === 505
      ? "version_not_supported"
      : "bad_request";
    return new Refusal(code, error.message, "Send well-formed HTTP/1.1; a proxy URL starts with http://.");
  }
  return undefined;
}

export function unsearchable(): Refusal {
  const fix = "Set redact = false on the route to pass such replies unchecked.";
  return new Refusal("bad_reply", "the reply is in an encoding that cannot be searched for the secret", fix);
}
