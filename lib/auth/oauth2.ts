// Bearer tokens from an OAuth 2 token endpoint (RFC 6749).

import type { KeyObject } from "node:crypto";
import { fromUtf8, sha256, toLatin1, utf8 } from "../base/bytes.ts";
import { shellWord } from "../base/shell.ts";
import { parseObject } from "../config/json.ts";
import { makeField } from "../http/fields.ts";
import { claimsOf } from "../http/jwt_claims.ts";
import { percentEncode } from "../http/target.ts";
import { type Secret, SecretError } from "../secrets/secret.ts";
import type { AuthContext, AuthOf } from "./auth_type.ts";
import { oneLineOf } from "./fixed.ts";
import { readRsaKey, signJwt } from "./tokens/jwt.ts";
import type { Minting } from "./tokens/minted.ts";
import { spendRefreshToken } from "./tokens/refresh.ts";
import {
  errorCodeOf,
  isToken,
  refusedToken,
  requestToken,
  type Token,
  type TokenReply,
} from "./tokens/token_request.ts";

type OAuth2 = AuthOf<"oauth2">;
type Parameters = Readonly<Record<string, string | undefined>>;

/** For a token whose server does not say. If it ends sooner, the first 401 brings a new one. */
const DEFAULT_SECONDS = 3600;
/** The RFC's code, and those of servers with their own. */
const REVOKED = /^(?:invalid_grant|(?:bad|invalid)_refresh_token|refresh_token_(?:expired|reused|invalidated))$/;

const FIXES: Readonly<Record<string, string>> = {
  invalid_client: 'Check client_id and the client secret. Some servers need client_auth = "body".',
  invalid_grant: "Check that the key is still active, any subject, and this machine's clock.",
  invalid_scope: "Check the route's scopes.",
  unauthorized_client: "Allow this client the route's grant, at the provider.",
  unsupported_grant_type: "Check the route's grant.",
};

const GRANTS = { client_credentials: clientCredentials, refresh_token: refreshToken, jwt_bearer: jwtBearer };

export const oauth2: Minting<OAuth2> = {
  secrets: ({ grant, secret, client_secret }) => [
    { ref: secret, accept: grant === "jwt_bearer" ? serviceAccountOf : oneLineOf },
    ...client_secret ? [{ ref: client_secret, accept: oneLineOf }] : [],
  ],
  minter: (auth, context) => GRANTS[auth.grant](auth, context),
  place: (token) => ({ fields: [makeField("Authorization", `Bearer ${token}`)], masked: [[token]] }),
};

function clientCredentials(auth: OAuth2, context: AuthContext): () => Promise<Token> {
  return async () => {
    const client_secret = await context.secrets.reader(auth.secret).use(oneLineOf);
    const reply = await send(auth, context, { grant_type: "client_credentials", client_secret });
    return tokenIn(reply) ?? await fail(auth, context, { reply, sent: [client_secret] });
  };
}

function refreshToken(auth: OAuth2, context: AuthContext): () => Promise<Token> {
  const reader = context.secrets.reader(auth.secret);
  // A token that the server has turned down is not sent again, until a reload.
  let revoked: { readonly digest: string; readonly error: SecretError } | undefined;
  reader.onRetry(() => revoked = undefined);
  return async () => {
    const client_secret = auth.client_secret && await context.secrets.reader(auth.client_secret).use(oneLineOf);
    const sent = client_secret ? [client_secret] : [];
    let digest = "";
    const reply = await spendRefreshToken(auth.secret, context, async (refresh_token) => {
      digest = await sha256(refresh_token);
      if (revoked?.digest === digest) throw revoked.error;
      sent.push(refresh_token);
      return await send(auth, context, { grant_type: "refresh_token", refresh_token, client_secret });
    });
    const token = tokenIn(reply);
    if (token) return token;
    const code = errorCodeOf(reply, sent);
    if (!code || !REVOKED.test(code) || reply.status >= 500) return await fail(auth, context, { reply, sent });
    const error = refusedToken(reply, { code, fix: logInAgain(auth, context) });
    revoked = { digest, error };
    await reader.rejected();
    throw error;
  };
}

/** RFC 7523, as Google uses it: the scopes are a claim, not a parameter. */
function jwtBearer(auth: OAuth2, context: AuthContext): () => Promise<Token> {
  return async () => {
    const { email, key, kid } = await context.secrets.reader(auth.secret).use(serviceAccountOf);
    const claims = { iss: email, sub: auth.subject, aud: auth.token_url, scope: auth.scopes?.join(" ") };
    const assertion = signJwt(claims, { key, kid, seconds: 3600 });
    const grant_type = "urn:ietf:params:oauth:grant-type:jwt-bearer";
    const reply = await send(auth, context, { grant_type, assertion, scope: undefined });
    return tokenIn(reply) ?? await fail(auth, context, { reply, sent: [assertion] });
  };
}

function send(auth: OAuth2, context: AuthContext, given: Parameters): Promise<TokenReply> {
  const { client_id, audience, token_format } = auth;
  const parameters: Record<string, string | undefined> = {
    client_id,
    scope: auth.scopes?.join(" "),
    audience,
    ...auth.token_params,
    ...given,
  };
  const isJson = token_format === "json";
  const fields = [makeField("Content-Type", isJson ? "application/json" : "application/x-www-form-urlencoded")];
  if (given.client_secret !== undefined && auth.client_auth !== "body") {
    // Each half is percent-encoded first (RFC 6749, section 2.3.1).
    const pair = [client_id!, given.client_secret].map((half) => percentEncode(toLatin1(utf8(half)))).join(":");
    fields.push(makeField("Authorization", `Basic ${btoa(pair)}`));
    parameters.client_id = parameters.client_secret = undefined;
  }
  const pairs = Object.entries(parameters).flatMap(([name, value]) => value === undefined ? [] : [[name, value]]);
  const body = isJson ? JSON.stringify(parameters) : String(new URLSearchParams(pairs));
  return requestToken(context, { url: auth.token_url, fields, body });
}

/** It asks for nothing but the token, since servers leave out or misspell all the rest. */
function tokenIn({ status, content: { access_token: value, expires_in }, now }: TokenReply): Token | undefined {
  if (status >= 300 || !isToken(value)) return undefined;
  const stated = [Number(expires_in), Number(claimsOf(value).exp) - now / 1000];
  return { value, lifetimeMs: (stated.find((seconds) => seconds > 0) ?? DEFAULT_SECONDS) * 1000 };
}

async function fail(
  auth: OAuth2,
  { secrets }: AuthContext,
  { reply, sent }: { reply: TokenReply; sent: readonly string[] },
): Promise<never> {
  // The user may have replaced the secret since it was cached.
  if (reply.status === 400 || reply.status === 401) await secrets.reader(auth.client_secret ?? auth.secret).rejected();
  const code = errorCodeOf(reply, sent);
  const fix = code && Object.hasOwn(FIXES, code) ? FIXES[code]! : "Check the route's token_url, client and secret.";
  throw refusedToken(reply, { code, fix });
}

function logInAgain({ secret }: OAuth2, { route, extra }: AuthContext): string {
  const command = `cordon secret set ${shellWord(route)}${extra ? ` --extra ${extra}` : ""}`;
  const how = secret.source === "keyring"
    ? `with \`${command}\`. If \`cordon setup\` took the login from an agent, log in with that agent and repeat the setup`
    : "where the old one is";
  return `The login has expired or was revoked. Log in again at the provider, and store the new refresh token ${how}.`;
}

function serviceAccountOf(secret: Secret): { email: string; key: KeyObject; kid: string | undefined } {
  const { client_email: email, private_key: pem, private_key_id: kid } = parseObject(fromUtf8(secret.reveal()));
  const key = typeof pem === "string" ? readRsaKey(pem) : undefined;
  if (key && typeof email === "string") return { email, key, kid: typeof kid === "string" ? kid : undefined };
  const fix = "Store the whole JSON file, with its client_email and private_key.";
  throw new SecretError("the secret is not a service account's key", fix);
}
