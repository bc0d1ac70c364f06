import { deepEqual, equal, notEqual } from "node:assert/strict";
import { googleVariables } from "../../lib/auth/google_key.ts";
import { readRsaKey } from "../../lib/auth/tokens/jwt.ts";
import { FileChanges } from "../../lib/base/files.ts";
import { isDummyJwt } from "../../lib/policy/dummy_token.ts";
import { Sandbox } from "../support/sandbox.ts";

const account = (token_url) => ({ type: "oauth2", grant: "jwt_bearer", token_url });

const variablesFor = (box, route) => googleVariables(new FileChanges(), { folder: box.dir }, { routes: [route] });

Deno.test("Google's variables are left alone unless a route has a service account", async () => {
  await using box = new Sandbox();
  for (const auth of [{ type: "bearer" }, { ...account("https://id.test/token"), grant: "client_credentials" }]) {
    deepEqual(await variablesFor(box, { auth }), {});
  }
});

Deno.test("the dummy key file is private, is kept, follows the token URL, and signs what Cordon knows as a dummy", async () => {
  await using box = new Sandbox();
  const fileFor = async (route) => {
    const path = (await variablesFor(box, route)).GOOGLE_APPLICATION_CREDENTIALS;
    equal(Deno.statSync(path).mode & 0o777, 0o600);
    return JSON.parse(box.read(path));
  };
  const first = await fileFor({ auth: account("https://a.test/token") });
  deepEqual(await fileFor({ auth: account("https://a.test/token") }), first);
  const second = await fileFor({ auth: { type: "bearer" }, extra_auth: [account("https://b.test/token")] });
  deepEqual([first.token_uri, second.token_uri], ["https://a.test/token", "https://b.test/token"]);
  notEqual(readRsaKey(first.private_key), undefined);
  equal(isDummyJwt(`e30.${btoa(JSON.stringify({ iss: first.client_email })).replace(/=/g, "")}.x`), true);
});
