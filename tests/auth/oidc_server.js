// A real OAuth server that rotates refresh tokens, and revokes a grant whose spent token comes back.

import Provider from "oidc-provider";

const [port, seconds, client_secret] = Deno.args;
const client = { redirect_uris: ["https://app.example/"], grant_types: ["authorization_code", "refresh_token"] };
const provider = new Provider(`http://127.0.0.1:${port}`, {
  clients: [
    { ...client, client_id: "public", token_endpoint_auth_method: "none" },
    { ...client, client_id: "c:1", client_secret, grant_types: [...client.grant_types, "client_credentials"] },
  ],
  features: { clientCredentials: { enabled: true }, devInteractions: { enabled: false } },
  scopes: ["offline_access", "read", "write"],
  rotateRefreshToken: true,
  ttl: { AccessToken: Number(seconds), ClientCredentials: Number(seconds), RefreshToken: 3600, Grant: 3600 },
  findAccount: (_, accountId) => ({ accountId, claims: () => ({ sub: accountId }) }),
});

provider.use(async (context, next) => {
  const { path, query: { value } } = context;
  if (path === "/login") {
    const grant = new provider.Grant({ accountId: "me", clientId: value });
    grant.addOIDCScope("offline_access read");
    const login = { accountId: "me", grantId: await grant.save(), scope: "offline_access read" };
    context.body = await new provider.RefreshToken({ ...login, client: await provider.Client.find(value) }).save();
  } else if (path === "/scope") {
    const token = await provider.AccessToken.find(value) ?? await provider.ClientCredentials.find(value);
    context.body = token ? `scope ${token.scope}` : "";
  } else {
    await next();
  }
});
provider.listen(Number(port), "127.0.0.1");
