import { CordonError } from "../base/errors.ts";
import { type Field, makeField } from "../http/fields.ts";

/** Each of our own answers, by the `code` in its body: its status line and its RFC 9209 error type. */
const ANSWERS = {
  bad_request: ["400 Bad Request", "http_request_error"],
  denied: ["403 Forbidden", "http_request_denied"],
  address_refused: ["403 Forbidden", "destination_ip_prohibited"],
  not_found: ["404 Not Found", "http_request_error"],
  method_not_allowed: ["405 Method Not Allowed", "http_request_denied"],
  token_required: ["407 Proxy Authentication Required", "http_request_denied"],
  request_timeout: ["408 Request Timeout", "http_request_error"],
  body_too_large: ["413 Content Too Large", "http_request_error"],
  misdirected: ["421 Misdirected Request", "http_request_denied"],
  rate_limited: ["429 Too Many Requests", "http_request_denied"],
  head_too_large: ["431 Request Header Fields Too Large", "http_request_error"],
  dns_error: ["502 Bad Gateway", "dns_error"],
  upstream_unreachable: ["502 Bad Gateway", "connection_refused"],
  upstream_handshake: ["502 Bad Gateway", "tls_protocol_error"],
  upstream_tls: ["502 Bad Gateway", "tls_certificate_error"],
  upstream_no_http2: ["502 Bad Gateway", "http_protocol_error"],
  upstream_closed: ["502 Bad Gateway", "connection_terminated"],
  bad_reply: ["502 Bad Gateway", "http_protocol_error"],
  secret_unavailable: ["503 Service Unavailable", "proxy_configuration_error"],
  too_many_connections: ["503 Service Unavailable", "connection_limit_reached"],
  upstream_timeout: ["504 Gateway Timeout", "connection_timeout"],
  version_not_supported: ["505 HTTP Version Not Supported", "http_request_error"],
} as const;

export type RefusalCode = keyof typeof ANSWERS;

/** A reply that Cordon makes itself. */
export interface OwnReply {
  /** The status with its reason phrase. */
  readonly statusText: string;
  readonly fields?: readonly Field[];
  readonly type: string;
  readonly text: string | Uint8Array;
}

/** An answer that Cordon gives in place of the upstream's. */
export class Refusal extends CordonError {
  readonly code: RefusalCode;
  /** How the reply differs from the usual JSON, for a client that would not show that. Its fields are added. */
  readonly form: Partial<OwnReply> | undefined;

  constructor(code: RefusalCode, message: string, fix: string, form?: Partial<OwnReply>) {
    super(message, fix);
    this.code = code;
    this.form = form;
  }

  get status(): number {
    return parseInt(this.statusText);
  }

  /** The status with its reason phrase. */
  get statusText(): string {
    return ANSWERS[this.code][0];
  }

  get fields(): Field[] {
    return [
      makeField("Proxy-Status", `cordon; error=${ANSWERS[this.code][1]}`),
      ...this.code === "token_required" ? [makeField("Proxy-Authenticate", 'Basic realm="cordon"')] : [],
    ];
  }

  /** The answer's JSON. SDKs show `error.message` to their user, so the next step is part of it. */
  get body(): { readonly error: Readonly<Record<"type" | "code" | "message" | "cause" | "fix", string>> } {
    const { code, message, fix = "" } = this;
    return { error: { type: "cordon_error", code, message: `Cordon: ${message}. ${fix}`, cause: message, fix } };
  }
}
