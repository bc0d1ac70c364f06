// What an upstream proxy says for itself. None of its text is passed on, since it may quote the password.

import { toLatin1 } from "../base/bytes.ts";
import { type Authority, formatAuthority } from "../config/authority.ts";
import { type Complaint, DialError } from "./dial_error.ts";
import type { Wire } from "./wire.ts";

const MAX_ANSWER = 32 * 1024;
const PROXY_MARK = /\n(?:x-squid-error:|server: *(?:squid|tinyproxy)|proxy-status:.*\berror=)/i;

export interface ProxyAnswer {
  readonly status: number;
  /** The ways to log in that it offers: the values of its Proxy-Authenticate and WWW-Authenticate fields. */
  readonly challenges: string;
  /** Whether it is an error that bears the mark of a proxy, and so does not come from the server. */
  readonly ownError: boolean;
}

/** The proxy would not open a tunnel, though it might still take a plain HTTP request. */
export class TunnelDenied extends DialError {}

/** The head that `text` starts with, and its length. Undefined if it is not all there, and null if it is not HTTP. */
export function parseAnswer(text: string): (ProxyAnswer & { length: number }) | undefined | null {
  if (!"HTTP/1.".startsWith(text.slice(0, 7))) return null;
  const end = /\n\r?\n/.exec(text);
  if (!end) return undefined;
  const status = /^HTTP\/1\.[01] +([1-5]\d\d)\s/.exec(text)?.[1];
  if (!status) return null;
  const head = text.slice(0, end.index);
  const challenges = head.match(/(?<=\n(?:proxy|www)-authenticate:).*/gi)?.join() ?? "";
  const ownError = Number(status) >= 400 && PROXY_MARK.test(head);
  return { status: Number(status), challenges, ownError, length: end.index + end[0].length };
}

/** Reads the final answer to a CONNECT, and leaves what follows it buffered. Undefined if there is none. */
export async function readAnswer(wire: Wire): Promise<ProxyAnswer | undefined> {
  while (true) {
    const answer = parseAnswer(toLatin1(wire.peek()));
    if (answer === null) return undefined;
    if (answer) {
      wire.take(answer.length);
      if (answer.status >= 200) return answer;
    } else if (wire.bytesRead > MAX_ANSWER || !await wire.fill()) {
      return undefined;
    }
  }
}

/** Whether the proxy wants a login, or a better one. tinyproxy answers a wrong password as a server would. */
export function asksForLogin({ status, challenges }: ProxyAnswer): boolean {
  return status === 407 || (status === 401 && /realm="Tinyproxy"/i.test(challenges));
}

export interface Refused {
  readonly target: Authority;
  readonly answer: ProxyAnswer | undefined;
  /** Whether the proxy was sent a password. */
  readonly loggedIn: boolean;
  readonly timedOut?: boolean;
}

/** The error for a target that `proxy` did not connect us to. */
export function refusalBy(proxy: Authority, refused: Refused): DialError {
  const { target, answer, timedOut } = refused;
  const { what, fix } = complaintOf(refused);
  const words = { what: `was not reached, since the upstream proxy ${formatAuthority(proxy)} ${what}`, fix };
  if (answer && isDenial(answer)) return new TunnelDenied("connect", target, words);
  return new DialError(timedOut || answer?.status === 504 ? "timeout" : "connect", target, words);
}

function isDenial(answer: ProxyAnswer): boolean {
  return !asksForLogin(answer) && (answer.status < 500 || answer.status === 501);
}

function complaintOf({ target, answer, loggedIn, timedOut }: Refused): Complaint {
  const direct = "If it can be reached directly, add it to upstream_proxy.except.";
  if (timedOut) return { what: "did not answer in time", fix: `Check that the server is running. ${direct}` };
  if (!answer) return { what: "gave no HTTP answer", fix: "Check that upstream_proxy.url names an HTTP proxy's port." };
  if (isDenial(answer)) {
    const ports = target.port === 443 || target.port === 80 ? "" : " Many proxies allow tunnels only to port 443.";
    return {
      what: `refused with status ${answer.status}`,
      fix: `Ask its administrator to allow it.${ports} ${direct}`,
    };
  }
  if (!asksForLogin(answer)) {
    return { what: `could not connect (status ${answer.status})`, fix: `Check the host's name and port. ${direct}` };
  }
  const schemes = new Set(answer.challenges.match(/(?<=(?:^|,)\s*)(?:Basic|NTLM|Negotiate|Kerberos|Digest)\b/gi));
  if (schemes.size > 0 && ![...schemes].some((scheme) => /basic/i.test(scheme))) {
    return {
      what: `asks for ${[...schemes].join(" or ")} authentication, and Cordon has only Basic`,
      fix: "Run a local relay that logs in for you, such as Px or Cntlm, and name it in upstream_proxy.url.",
    };
  }
  return loggedIn
    ? { what: "rejected the password", fix: "Check upstream_proxy.username, and the value of upstream_proxy.secret." }
    : { what: "asks for a password", fix: "Set upstream_proxy.username and upstream_proxy.secret." };
}
