// Calls each API with its official SDK, and with only what Cordon has put in the environment.

import { LinearClient } from "@linear/sdk";
import { WebClient } from "@slack/web-api";
import { IncomingWebhook } from "@slack/webhook";
import Chargebee from "chargebee";
import { GoogleAuth } from "google-auth-library";
import { Configuration, PlaidApi } from "plaid";

const env = Deno.env.toObject();
const plaid = (baseOptions) => new PlaidApi(new Configuration({ basePath: "https://sandbox.plaid.com", baseOptions }));
const bucket = { url: "https://storage.googleapis.com/storage/v1/b/b" };

await new LinearClient({ apiKey: env.LINEAR_API_KEY }).client.rawRequest("{ viewer { id } }");
await new Chargebee({ site: "acme", apiKey: env.CHARGEBEE_API_KEY }).customer.retrieve("c");
await plaid({ headers: { "PLAID-CLIENT-ID": env.PLAID_CLIENT_ID, "PLAID-SECRET": env.PLAID_SECRET } })
  .itemGet({ access_token: "item" });
await plaid().accountsGet({ access_token: env.PLAID_SECRET, secret: env.PLAID_SECRET });
await new IncomingWebhook(`https://hooks.slack.com/services/T1/B1/${env.SLACK_HOOK}`).send(env.SLACK_HOOK);
await new WebClient(undefined, { retryConfig: { retries: 0 } }).oauth.v2
  .access({ client_id: "1", client_secret: env.SLACK_CLIENT_SECRET, code: "c" });
// With scopes it asks for a token first. Without, it sends a JWT that it has signed itself.
await new GoogleAuth({ projectId: "p", scopes: "read" }).request(bucket);
await new GoogleAuth({ projectId: "p" }).request(bucket);
