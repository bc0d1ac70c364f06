// Installation tokens of a GitHub App, for its API and for git.

import type { KeyObject } from "node:crypto";
import { toLatin1 } from "../base/bytes.ts";
import { tokenUrlOf } from "../config/entries.ts";
import { makeField } from "../http/fields.ts";
import { type Secret, SecretError } from "../secrets/secret.ts";
import type { AuthOf } from "./auth_type.ts";
import { readRsaKey, signJwt } from "./tokens/jwt.ts";
import type { Minting } from "./tokens/minted.ts";
import { isToken, refusedToken, requestToken } from "./tokens/token_request.ts";

const HOUR_MS = 3_600_000;
// git and its LFS take only Basic. On GitHub Enterprise Server they share a host with the API.
const GIT_PATH = /^\/[^/?]+\/[^/?]+\/(?:info\/(?:refs|lfs)|git-(?:upload|receive)-pack)(?:$|[/?])/;

const FIXES: Readonly<Record<number, string>> = {
  401: "Check app_id, that the private key is one of that app's, and this machine's clock.",
  403: "Check whether the installation is suspended, or has reached a rate limit.",
  404: "Check installation_id, and that the app is still installed.",
  422: "Check that the installation has all of the route's repositories and permissions.",
};

export const githubApp: Minting<AuthOf<"github_app">> = {
  secrets: ({ secret }) => [{ ref: secret, accept: privateKeyOf }],

  minter: (auth, context) => async () => {
    const { app_id, repositories, permissions } = auth;
    const reader = context.secrets.reader(auth.secret);
    const jwt = signJwt({ iss: app_id }, { key: await reader.use(privateKeyOf), seconds: 600 });
    const reply = await requestToken(context, {
      url: tokenUrlOf(auth)!,
      fields: [makeField("Authorization", `Bearer ${jwt}`), makeField("Content-Type", "application/json")],
      body: JSON.stringify({ repositories, permissions }),
    });
    const { token, expires_at } = reply.content;
    if (reply.status < 300 && isToken(token)) {
      const lifetimeMs = Date.parse(String(expires_at)) - reply.now;
      return { value: token, lifetimeMs: lifetimeMs > 0 ? lifetimeMs : HOUR_MS };
    }
    if (reply.status === 401) await reader.rejected();
    throw refusedToken(reply, { fix: FIXES[reply.status] ?? "Check api_url." });
  },

  place(token) {
    const encoded = btoa(`x-access-token:${token}`);
    const bearer = makeField("Authorization", `Bearer ${token}`);
    const basic = makeField("Authorization", `Basic ${encoded}`);
    return {
      fields: [bearer],
      rewrite: (request) =>
        GIT_PATH.test(request.target)
          ? { ...request, fields: request.fields.map((field) => field === bearer ? basic : field) }
          : request,
      masked: [[token, encoded]],
    };
  },
};

function privateKeyOf(secret: Secret): KeyObject {
  const key = readRsaKey(toLatin1(secret.reveal()));
  if (key) return key;
  const fix = "Store the whole .pem file that GitHub made for the app, with no passphrase.";
  throw new SecretError("the secret is not an RSA private key", fix);
}
