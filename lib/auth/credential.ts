import { oncePerObject } from "../base/memo.ts";
import { authsOf } from "../config/entries.ts";
import type { Route } from "../config/types/route.ts";
import { SecretPatterns } from "../redaction/secret_patterns.ts";
import type { AuthContext, Injection, Injector, OutgoingRequest } from "./auth_type.ts";
import { authTypeOf } from "./auth_types.ts";
import { combine } from "./combine.ts";
import { withoutDummyParameter, withoutDummySubprotocol } from "./stray_dummy.ts";

/** All that a route adds to its requests, made ready to send and to mask. */
export class Credential {
  /** Undefined if replies are relayed untouched. */
  readonly patterns: SecretPatterns | undefined;
  readonly injection: Injection;
  readonly #replaced: ReadonlySet<string>;

  constructor(injection: Injection, redact: boolean) {
    this.injection = injection;
    this.#replaced = new Set(["authorization", ...injection.fields?.map(({ name }) => name) ?? []]);
    this.patterns = redact ? SecretPatterns.ofAll(injection.masked) : undefined;
  }

  /** How many bytes of the request's content `inject` must be given; 0 if the body may stream past. */
  bodyLimit(request: OutgoingRequest): number {
    return this.injection.bodyLimit?.(request) ?? 0;
  }

  /** The request with the credential in place of the client's. It must be the last change. Throws a `Refusal`. */
  inject(request: OutgoingRequest): OutgoingRequest {
    const { fields: added, retarget, rewrite } = this.injection;
    const { origin, method, clientAuthorization, body } = request;
    const fields = withoutDummySubprotocol(request.fields.filter(({ name }) => !this.#replaced.has(name)));
    if (added) fields.push(...added);
    const target = withoutDummyParameter(retarget?.(request.target) ?? request.target, fields);
    const injected = { origin, method, target, fields, clientAuthorization, body };
    return rewrite?.(injected) ?? injected;
  }
}

/** One route's supply of credentials. */
export class CredentialSource implements Disposable {
  readonly #injector: Injector;
  readonly #prepare: (injection: Injection) => Credential;

  constructor(route: Route, shared: Omit<AuthContext, "route" | "extra">) {
    const { name, redact } = route;
    this.#injector = combine(
      authsOf(route).map((auth, extra) => authTypeOf(auth).open(auth, { ...shared, route: name, extra })),
    );
    this.#prepare = oncePerObject((injection) => new Credential(injection, redact));
  }

  /** A promise only if it has to wait. */
  get(): Credential | Promise<Credential> {
    const injection = this.#injector.get();
    return injection instanceof Promise ? injection.then(this.#prepare) : this.#prepare(injection);
  }

  /** Hears that the upstream answered 401 to a credential, and tells whether there is now another. Never rejects. */
  async rejected(credential?: Credential): Promise<boolean> {
    return credential !== undefined && await this.#injector.rejected(credential.injection);
  }

  [Symbol.dispose](): void {
    this.#injector.close?.();
  }
}
