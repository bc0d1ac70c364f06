import { CordonError } from "../base/errors.ts";
import { type Authority, formatAuthority } from "../config/authority.ts";
import type { Objection } from "./address_guard.ts";

export type DialFault = Objection | "dns" | "connect" | "timeout" | "handshake" | "certificate";

/** What is said of an authority, and what to do about it. */
export interface Complaint {
  readonly what: string;
  readonly fix: string;
}

const FAULTS: Readonly<Record<DialFault, Complaint>> = {
  own_port: { what: "is one of Cordon's own ports", fix: "Connect to it directly, not through the proxy." },
  private_address: { what: "has a private address", fix: "Add it to egress.allow_private, or to NO_PROXY." },
  public_cleartext: {
    what: "is a public address, and the credential would travel in cleartext",
    fix: "Use https://, or set allow_http on the route.",
  },
  dns: { what: "cannot be resolved", fix: "Check the host's name and the network." },
  connect: { what: "cannot be reached", fix: "Check that the server is running." },
  timeout: { what: "did not answer in time", fix: "Check the network and any firewall." },
  handshake: { what: "broke off the TLS handshake", fix: "Check that this port speaks TLS 1.2 or later." },
  certificate: { what: "failed TLS verification", fix: "Have the server's certificate issued again." },
};

/** An upstream that was not reached. Nothing was sent to it. */
export class DialError extends CordonError {
  readonly fault: DialFault;

  /** `what` and `fix` replace the fault's usual words, and `cause` follows them. */
  constructor(fault: DialFault, authority: Authority, words: Partial<Complaint> & { cause?: string } = {}) {
    const { what, fix, cause } = { ...FAULTS[fault], ...words };
    super(`${formatAuthority(authority)} ${what}${cause ? `: ${cause}` : ""}`, fix);
    this.fault = fault;
  }
}
