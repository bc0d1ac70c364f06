import { toLatin1, utf8 } from "../../base/bytes.ts";
import { oncePerObject } from "../../base/memo.ts";
import type { RouteAuth } from "../../config/types/route.ts";
import { SecretReader } from "../../secrets/cache/reader.ts";
import { describeFailure, type SecretResolver } from "../../secrets/resolver.ts";
import { Secret } from "../../secrets/secret.ts";
import type { AuthContext, AuthType, Injection, Injector } from "../auth_type.ts";
import { injectorOver } from "../fixed.ts";
import type { Token } from "./token_request.ts";

/** One way of trading stored secrets for short-lived tokens. */
export interface Minting<Auth extends RouteAuth> extends Pick<AuthType<Auth>, "secrets"> {
  /** Gives the function that gets a new token, or throws a `SecretError`. */
  minter(auth: Auth, context: AuthContext): () => Promise<Token>;
  /** How a token is sent. */
  place(token: string): Injection;
}

/** Routes with equal `auth` tables share one token, for as long as their config is in force. */
const injectorsOf = oncePerObject((_: SecretResolver) => new Map<string, Injector>());

/** What to mask for each table's last two tokens. The older may still be good, so this outlives a reload. */
const recentTokens = new Map<string, Injection["masked"][]>();

/** The auth type that sends such tokens. Its reader renews one early while it is in use, and backs off on failure. */
export function minted<Auth extends RouteAuth>(minting: Minting<Auth>): AuthType<Auth> {
  return {
    secrets: minting.secrets,
    open(auth, context) {
      const injectors = injectorsOf(context.secrets);
      const key = JSON.stringify(auth);
      return injectors.get(key) ?? injectors.set(key, openInjector(minting, auth, context)).get(key)!;
    },
  };
}

function openInjector<Auth extends RouteAuth>(minting: Minting<Auth>, auth: Auth, context: AuthContext): Injector {
  const { secrets, log, route } = context;
  const key = JSON.stringify(auth);
  const mint = minting.minter(auth, context);
  const expiries = new WeakMap<Secret, number>();
  const fetch = async (): Promise<Secret> => {
    const { value, lifetimeMs } = await mint();
    const { masked } = minting.place(value);
    const previous = recentTokens.get(key)?.find((forms) => forms[0]![0] !== value);
    recentTokens.set(key, previous ? [masked, previous] : [masked]);
    log.debug("minted a token", { route, seconds: Math.round(lifetimeMs / 1000) });
    const token = new Secret(utf8(value));
    expiries.set(token, Date.now() + lifetimeMs);
    return token;
  };
  const reader = new SecretReader(fetch, {
    ttlMs: Infinity,
    expiresAt: (token) => expiries.get(token),
    onRenewalFailure: (error) => log.warn("a token could not be renewed", { route, cause: describeFailure(error) }),
  });
  for (const { ref } of minting.secrets(auth)) {
    secrets.reader(ref).onDrop(() => reader.drop());
    secrets.reader(ref).onRetry(() => reader.retry());
  }
  const injector = injectorOver(reader, (token) => {
    const injection = minting.place(toLatin1(token.reveal()));
    return { ...injection, masked: [injection.masked, ...recentTokens.get(key)!].flat() };
  });
  return { ...injector, close: () => reader[Symbol.dispose]() };
}
