import { toLatin1, utf8 } from "../base/bytes.ts";
import { elapsedMs } from "../base/clock.ts";
import { ignore } from "../base/errors.ts";
import { after, within } from "../base/time.ts";
import { type Authority, formatAuthority, isAddress, isLoopbackHost } from "../config/authority.ts";
import { proxyAuthority } from "../config/keys/upstream_proxy.ts";
import type { UpstreamProxyConfig } from "../config/types/upstream_proxy.ts";
import { type Secret, SecretError } from "../secrets/secret.ts";
import { HostList, isThisMachine } from "./address_guard.ts";
import { DialError } from "./dial_error.ts";
import type { Password } from "./password.ts";
import { asksForLogin, type ProxyAnswer, readAnswer, refusalBy } from "./proxy_answer.ts";
import { resolve } from "./tcp.ts";
import { Wire } from "./wire.ts";

// Behind a proxy, outside names often get no answer at all. Such a name is waited for briefly, and then not for a while.
const LOOKUP_MS = 1000;
const SILENT_MS = 60_000;
const MAX_SILENT = 1024;

/** How Cordon logs in to the proxy just now. */
interface Login {
  readonly password: Secret;
  /** The Basic credentials, in base64. */
  readonly encoded: string;
}

/** What a request needs in order to be sent to a proxy in absolute form (RFC 9112, section 3.2.2). */
export interface Forwarding {
  /** What goes before the request's path. */
  readonly origin: string;
  /** The value of Proxy-Authorization. */
  readonly authorization: string | undefined;
  /**
   * Throws if a reply is the proxy's demand for a login, or an error page of its own that may quote the login. Masking
   * would not do: a client could find a password that a person chose by fetching a page of guesses.
   */
  screen(answer: ProxyAnswer): Promise<void>;
}

/** A connection to the proxy itself, for one plain HTTP request. */
export class ForwardingWire extends Wire {
  override proxied = true;
  readonly forwarding: Forwarding;

  constructor({ conn, descriptor }: Wire, forwarding: Forwarding) {
    super(conn, descriptor);
    this.forwarding = forwarding;
  }
}

/** The HTTP proxy that connections to other machines go through. */
export class UpstreamProxy {
  readonly authority: Authority;
  readonly #username: string | undefined;
  readonly #password: Password | undefined;
  readonly #except: HostList;
  readonly #answerMs: number;
  /** When each name that got no answer may be looked up again. */
  readonly #silent = new Map<string, number>();

  constructor(config: UpstreamProxyConfig, { password, answerMs }: { password?: Password; answerMs: number }) {
    this.authority = proxyAuthority(config.url);
    this.#username = config.username;
    this.#password = password;
    this.#except = new HostList(config.except ?? []);
    this.#answerMs = answerMs;
  }

  /** Whether a canonical host or an address is reached directly. */
  excepts(host: string): boolean {
    if (isAddress(host)) return isThisMachine(host) || this.#except.hasAddress(host);
    return isLoopbackHost(host) || this.#except.hasName(host);
  }

  /** A host's addresses, if this machine can tell them soon. */
  async resolveBriefly(host: string): Promise<string[] | undefined> {
    if (elapsedMs() < (this.#silent.get(host) ?? -Infinity)) return undefined;
    const lookup = resolve(host);
    return await within(LOOKUP_MS, lookup.catch(() => undefined), () => {
      if (this.#silent.size >= MAX_SILENT) this.#silent.clear();
      this.#silent.set(host, elapsedMs() + SILENT_MS);
      // It was only slow, so the guard need not do without it.
      lookup.then(() => this.#silent.delete(host), ignore);
      return undefined;
    });
  }

  /** Opens a tunnel to `target`. If the password is refused and has changed at its source, it tries once more. */
  async tunnel(dial: () => Promise<Wire>, target: Authority, mayRetry: boolean = true): Promise<Wire> {
    const login = await this.#login(target);
    const wire = await dial();
    const written = formatAuthority(target);
    const authorization = login ? `Proxy-Authorization: Basic ${login.encoded}\r\n` : "";
    const timer = after(this.#answerMs, () => wire.expire());
    wire.send(`CONNECT ${written} HTTP/1.1\r\nHost: ${written}\r\n${authorization}\r\n`).catch(ignore);
    const answer = await readAnswer(wire);
    timer[Symbol.dispose]();
    if (answer && answer.status < 300) return Object.assign(wire, { proxied: true });

    wire.close();
    if (mayRetry && answer && await this.#passwordChanged(answer, login)) return await this.tunnel(dial, target, false);
    throw refusalBy(this.authority, { target, answer, loggedIn: !!login, timedOut: wire.timedOut });
  }

  /** Opens a connection on which to hand the proxy a plain HTTP request for `target`. */
  async forward(dial: () => Promise<Wire>, target: Authority): Promise<ForwardingWire> {
    const login = await this.#login(target);
    return new ForwardingWire(await dial(), {
      origin: `http://${formatAuthority(target).replace(/:80$/, "")}`,
      authorization: login && `Basic ${login.encoded}`,
      screen: async (answer) => {
        if (!asksForLogin(answer) && !(login && answer.ownError)) return;
        await this.#passwordChanged(answer, login);
        throw refusalBy(this.authority, { target, answer, loggedIn: !!login });
      },
    });
  }

  /** The error for `target`, when the proxy itself could not be dialled. */
  unreachable(target: Authority, { fault, message, fix }: DialError): DialError {
    return new DialError(fault, target, {
      what: `was not reached, since the upstream proxy ${message}`,
      fix: fault === "public_cleartext"
        ? fix!
        : "Check upstream_proxy.url. Away from that network, remove [upstream_proxy] and run `cordon reload`.",
    });
  }

  async #login(target: Authority): Promise<Login | undefined> {
    try {
      const password = await this.#password?.next();
      return password &&
        { password, encoded: btoa(`${toLatin1(utf8(this.#username!))}:${toLatin1(password.reveal())}`) };
    } catch (error) {
      if (!(error instanceof SecretError)) throw error;
      const what = "was not reached, since the upstream proxy's password cannot be read";
      throw new DialError("connect", target, { what, cause: error.message, fix: error.fix! });
    }
  }

  async #passwordChanged(answer: ProxyAnswer, login: Login | undefined): Promise<boolean> {
    if (!login || !asksForLogin(answer)) return false;
    return !!await this.#password!.replacementFor(login.password).catch(ignore);
  }
}
