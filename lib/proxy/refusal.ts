import { toLatin1, utf8 } from "../base/bytes.ts";
import { CordonError } from "../base/errors.ts";
import { WireFormatError } from "../http/head.ts";
import { DialError, type DialFault } from "../net/dial.ts";
import { SecretError } from "../secrets/secret.ts";

/** Each of our own answers, by the `code` in its body: its status line and its RFC 9209 error type. */
const ANSWERS = {
  bad_request: ["400 Bad Request", "http_request_error"],
  denied: ["403 Forbidden", "http_request_denied"],
  address_refused: ["403 Forbidden", "destination_ip_prohibited"],
  not_found: ["404 Not Found", "http_request_error"],
  method_not_allowed: ["405 Method Not Allowed", "http_request_denied"],
  token_required: ["407 Proxy Authentication Required", "http_request_denied"],
  request_timeout: ["408 Request Timeout", "http_request_error"],
  misdirected: ["421 Misdirected Request", "http_request_denied"],
  head_too_large: ["431 Request Header Fields Too Large", "http_request_error"],
  dns_error: ["502 Bad Gateway", "dns_error"],
  upstream_unreachable: ["502 Bad Gateway", "connection_refused"],
  upstream_handshake: ["502 Bad Gateway", "tls_protocol_error"],
  upstream_tls: ["502 Bad Gateway", "tls_certificate_error"],
  upstream_closed: ["502 Bad Gateway", "connection_terminated"],
  bad_reply: ["502 Bad Gateway", "http_protocol_error"],
  secret_unavailable: ["503 Service Unavailable", "proxy_configuration_error"],
  too_many_connections: ["503 Service Unavailable", "connection_limit_reached"],
  upstream_timeout: ["504 Gateway Timeout", "connection_timeout"],
  version_not_supported: ["505 HTTP Version Not Supported", "http_request_error"],
} as const;

export type RefusalCode = keyof typeof ANSWERS;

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

/** An answer that Cordon gives in place of the upstream's. */
export class Refusal extends CordonError {
  readonly code: RefusalCode;

  constructor(code: RefusalCode, message: string, fix: string) {
    super(message, fix);
    this.code = code;
  }

  get status(): number {
    return parseInt(ANSWERS[this.code][0]);
  }
}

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

export interface ReplyOptions {
  readonly close: boolean;
  readonly headOnly: boolean;
}

/** A whole JSON reply, as one character per byte. */
export function formatReply(status: string, fields: string, data: object, { close, headOnly }: ReplyOptions): string {
  const body = toLatin1(utf8(JSON.stringify(data)));
  return `HTTP/1.1 ${status}\r\nContent-Type: application/json\r\nContent-Length: ${body.length}\r\n` +
    `${fields}${close ? "Connection: close\r\n" : ""}\r\n${headOnly ? "" : body}`;
}

export function formatRefusal({ code, message, fix }: Refusal, options: ReplyOptions): string {
  const [status, type] = ANSWERS[code];
  const challenge = code === "token_required" ? 'Proxy-Authenticate: Basic realm="cordon"\r\n' : "";
  // SDKs show `error.message` to their user, so the next step is part of it.
  const error = { type: "cordon_error", code, message: `Cordon: ${message}. ${fix}`, cause: message, fix };
  return formatReply(status, `Proxy-Status: cordon; error=${type}\r\n${challenge}`, { error }, options);
}
