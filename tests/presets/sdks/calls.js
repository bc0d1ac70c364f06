// For each preset, calls of its official SDK: those of every day, those that --limited asks about, and those it denies.
// The SDK gets nothing but the variables of `cordon run`.

const { env } = process;
const messages = [{ role: "user", content: "hi" }];
const chat = { model: "m", messages };

/** Some vendors have no SDK of their own on npm, and name OpenAI's. */
async function likeOpenAi(baseURL, apiKey) {
  const { OpenAI } = await import("openai");
  return new OpenAI({ baseURL, apiKey, maxRetries: 0 });
}

/** Waits until a WebSocket has been answered. The mock refuses each one, having seen how it was opened. */
const opened = (socket) => new Promise((resolve) => socket.on("error", resolve));

export const CALLS = {
  async openai() {
    const { OpenAI } = await import("openai");
    const { OpenAIRealtimeWebSocket } = await import("openai/realtime/websocket");
    const ai = new OpenAI({ adminAPIKey: env.OPENAI_API_KEY, maxRetries: 0 });
    return {
      allow: [
        () => ai.responses.create({ model: "m", input: "hi" }),
        () => ai.chat.completions.create(chat),
        () => ai.embeddings.create({ model: "m", input: "hi" }),
        () => ai.models.list(),
        () => opened(new OpenAIRealtimeWebSocket({ model: "m" }, ai)),
      ],
      ask: [() => ai.files.delete("f"), () => ai.admin.organization.invites.create({ email: "a", role: "owner" })],
      deny: [
        () => ai.realtime.clientSecrets.create({}),
        () => ai.beta.realtime.sessions.create({}),
        () => ai.beta.chatkit.sessions.create({ user: "u", workflow: { id: "w" } }),
        () => ai.admin.organization.adminAPIKeys.create({ name: "k" }),
        () => ai.admin.organization.projects.serviceAccounts.create("p", { name: "k" }),
        () => ai.admin.organization.projects.serviceAccounts.apiKeys.create("s", { project_id: "p" }),
      ],
    };
  },
  async anthropic() {
    const ai = new (await import("@anthropic-ai/sdk")).Anthropic({ maxRetries: 0 });
    return {
      allow: [() => ai.messages.create({ ...chat, max_tokens: 1 }), () => ai.messages.countTokens(chat)],
      ask: [() => ai.messages.batches.delete("b"), () => ai.organization.invites.create({ email: "a", role: "user" })],
      deny: [() => ai.organization.apiKeys.list(), () => ai.beta.tunnels.revealToken("t")],
    };
  },
  async gemini() {
    const { GoogleGenAI } = await import("@google/genai");
    const [ai, alpha] = [new GoogleGenAI({}), new GoogleGenAI({ httpOptions: { apiVersion: "v1alpha" } })];
    const live = (onerror) => ai.live.connect({ model: "m", callbacks: { onmessage() {}, onerror } });
    return {
      allow: [() => ai.models.generateContent({ model: "m", contents: "hi" }), () => new Promise(live)],
      ask: [() => ai.files.delete({ name: "files/f" })],
      deny: [() => alpha.authTokens.create({ config: {} })],
    };
  },
  async cohere() {
    const ai = new (await import("cohere-ai")).CohereClientV2({});
    return {
      allow: [() => ai.chat(chat), () => ai.rerank({ model: "m", query: "q", documents: ["d"] })],
      ask: [() => ai.datasets.delete("d")],
    };
  },
  async deepseek() {
    const ai = await likeOpenAi("https://api.deepseek.com", env.DEEPSEEK_API_KEY);
    return { allow: [() => ai.chat.completions.create(chat), () => ai.models.list()] };
  },
  async elevenlabs() {
    const ai = new (await import("@elevenlabs/elevenlabs-js")).ElevenLabsClient();
    return {
      allow: [() => ai.textToSpeech.convert("v", { text: "hi" }), () => ai.voices.search()],
      ask: [() => ai.voices.delete("v")],
      deny: [
        () => ai.serviceAccounts.apiKeys.create("s", { name: "k", permissions: "all" }),
        () => ai.tokens.singleUse.create("realtime_scribe"),
        () => ai.conversationalAi.conversations.getSignedUrl({ agentId: "a" }),
      ],
    };
  },
  async fireworks() {
    const ai = await likeOpenAi("https://api.fireworks.ai/inference/v1", env.FIREWORKS_API_KEY);
    const account = "https://api.fireworks.ai/v1/accounts/a";
    return {
      allow: [() => ai.chat.completions.create(chat)],
      ask: [() => ai.post(`${account}/deployments`)],
      deny: [() => ai.post(`${account}/users/u/apiKeys`)],
    };
  },
  async groq() {
    const ai = new (await import("groq-sdk")).Groq({ maxRetries: 0 });
    return { allow: [() => ai.chat.completions.create(chat)], ask: [() => ai.files.delete("f")] };
  },
  async huggingface() {
    const hub = await import("@huggingface/hub");
    const ai = new (await import("@huggingface/inference")).InferenceClient(env.HF_TOKEN);
    const repo = { accessToken: env.HF_TOKEN, repo: "acme/model" };
    return {
      allow: [
        () => hub.whoAmI(repo),
        () => hub.pathsInfo({ ...repo, paths: ["a"] }),
        () => hub.fileDownloadInfo({ ...repo, path: "a" }),
        () => ai.chatCompletion({ ...chat, model: "acme/model", provider: "together" }),
      ],
      ask: [() => hub.deleteRepo(repo), () => hub.deleteFile({ ...repo, path: "a" })],
    };
  },
  async mistral() {
    const { Mistral } = await import("@mistralai/mistralai");
    const [ai, eu] = [new Mistral(), new Mistral({ server: "eu" })];
    return {
      allow: [() => ai.chat.complete(chat), () => eu.embeddings.create({ model: "m", inputs: "hi" })],
      ask: [() => ai.files.delete({ fileId: "f" })],
      deny: [() => eu.realtime.sessions.create({ purpose: "realtime", model: "m" })],
    };
  },
  async openrouter() {
    const ai = new (await import("@openrouter/sdk")).OpenRouter();
    return {
      allow: [() => ai.chat.send({ chatRequest: chat }), () => ai.apiKeys.getCurrentKeyMetadata()],
      ask: [() => ai.guardrails.delete({ id: "g" })],
      deny: [() => ai.apiKeys.create({ requestBody: { name: "k" } }), () => ai.apiKeys.list()],
    };
  },
  async perplexity() {
    const ai = new (await import("@perplexity-ai/perplexity_ai")).default({ maxRetries: 0 });
    return { allow: [() => ai.chat.completions.create(chat), () => ai.search.create({ query: "q" })] };
  },
  async replicate() {
    const ai = new (await import("replicate")).default();
    return {
      allow: [
        () => ai.predictions.create({ model: "acme/model", input: {} }),
        () => ai.predictions.create({ version: "v", input: {} }),
        () => ai.predictions.get("p"),
      ],
      ask: [() => ai.models.create("acme", "model", { visibility: "public" }), () => ai.deployments.delete("a", "d")],
      deny: [() => ai.webhooks.default.secret.get()],
    };
  },
  async together() {
    const ai = new (await import("together-ai")).Together({ maxRetries: 0 });
    return {
      allow: [() => ai.chat.completions.create(chat), () => ai.images.generate({ model: "m", prompt: "p" })],
      ask: [() => ai.files.delete("f"), () => ai.endpoints.create({})],
      deny: [() => ai.beta.clusters.retrieve("c")],
    };
  },
  async xai() {
    const ai = await likeOpenAi("https://api.x.ai/v1", env.XAI_API_KEY);
    return {
      allow: [() => ai.chat.completions.create(chat), () => ai.responses.create({ model: "m", input: "hi" })],
      ask: [() => ai.files.delete("f")],
      deny: [() => ai.realtime.clientSecrets.create({})],
    };
  },

  async github() {
    const { rest } = new (await import("@octokit/rest")).Octokit({ auth: env.GH_TOKEN });
    return { allow: [() => rest.issues.listForRepo({ owner: "acme", repo: "app" })] };
  },
  async gitlab() {
    const api = new (await import("@gitbeaker/rest")).Gitlab({ token: env.GITLAB_TOKEN });
    return { allow: [() => api.Projects.show("acme/app")] };
  },
  async aws() {
    const sdk = await import("@aws-sdk/client-rds");
    const [rds, db] = [new sdk.RDS({ maxAttempts: 1 }), { DBInstanceIdentifier: "production" }];
    return {
      allow: [() => rds.describeDBInstances(db), () => rds.listTagsForResource({ ResourceName: "r" })],
      ask: [() => rds.deleteDBInstance(db), () => rds.deleteDBSnapshot({ DBSnapshotIdentifier: "s" })],
    };
  },
  async cloudflare() {
    const api = new (await import("cloudflare")).Cloudflare({ maxRetries: 0 });
    const [account, zone] = [{ account_id: "a" }, { zone_id: "z" }];
    return {
      allow: [
        () => api.user.tokens.verify(),
        () => api.dns.records.list(zone),
        () => api.ai.run("@cf/meta/llama", { ...account, prompt: "hi" }),
      ],
      ask: [() => api.zones.delete(zone), () => api.dns.records.create(zone)],
      deny: [
        () => api.user.tokens.create({ name: "k", policies: [] }),
        () => api.user.tokens.value.update("t", {}),
        () => api.accounts.tokens.create(account),
        () => api.zeroTrust.access.serviceTokens.create(account),
        () => api.zeroTrust.tunnels.cloudflared.token.get("t", account),
        () => api.r2.temporaryCredentials.create(account),
      ],
    };
  },
  async datadog() {
    const { client, v1, v2 } = await import("@datadog/datadog-api-client");
    const config = client.createConfiguration();
    const [monitors, keys] = [new v1.MonitorsApi(config), new v2.KeyManagementApi(config)];
    const attributes = {
      category: "change",
      title: "t",
      attributes: { changedResource: { name: "n", type: "feature_flag" } },
    };
    return {
      allow: [
        () => monitors.listMonitors(),
        () => new v2.MetricsApi(config).submitMetrics({ body: { series: [] } }),
        () => new v2.LogsApi(config).listLogs({ body: {} }),
        () => new v2.LogsApi(config).submitLog({ body: [{ message: "hi" }] }),
        () => new v2.EventsApi(config).createEvent({ body: { data: { type: "event", attributes } } }),
      ],
      ask: [
        () => monitors.deleteMonitor({ monitorId: 1 }),
        () => new v2.OnCallPagingApi(config).createOnCallPage({ body: {} }),
      ],
      deny: [
        () => keys.createAPIKey({ body: { data: { type: "api_keys", attributes: { name: "k" } } } }),
        () => keys.getCurrentUserApplicationKey({ appKeyId: "k" }),
        () => new v1.KeyManagementApi(config).listAPIKeys(),
      ],
    };
  },
  async sentry() {
    const api = await import("@sentry/api");
    const path = { organization_id_or_slug: "o", project_id_or_slug: "p", issue_id: "1" };
    const on = { baseUrl: "https://us.sentry.io", headers: { authorization: `Bearer ${env.SENTRY_AUTH_TOKEN}` }, path };
    return {
      allow: [
        () => api.listAnOrganization_sIssues(on),
        () => api.updateAnIssue(on),
        () => api.createANewReleaseForAnOrganization(on),
      ],
      ask: [() => api.deleteAProject(on)],
      deny: [() => api.createANewClientKey(on), () => api.listAProject_sClientKeys(on)],
    };
  },
  async vercel() {
    const api = new (await import("@vercel/sdk")).Vercel({ bearerToken: env.VERCEL_TOKEN });
    return {
      allow: [() => api.projects.getProjects({}), () => api.deployments.getDeployments({})],
      ask: [
        () => api.deployments.createDeployment({ requestBody: { name: "site" } }),
        () => api.projects.deleteProject({ idOrName: "p" }),
      ],
      deny: [
        () => api.authentication.createAuthToken({ requestBody: { name: "k" } }),
        () => api.projects.filterProjectEnvs({ idOrName: "p" }),
      ],
    };
  },

  async linear() {
    const api = new (await import("@linear/sdk")).LinearClient({ apiKey: env.LINEAR_API_KEY });
    return {
      allow: [() => api.issues(), () => api.createIssue({ teamId: "t" }), () => api.createComment({ body: "hi" })],
      ask: [() => api.deleteIssue("i"), () => api.deleteTeam("t")],
      deny: [() => api.webhooks(), () => api.createWebhook({ url: "u", resourceTypes: [] })],
    };
  },
  async notion() {
    const api = new (await import("@notionhq/client")).Client({ auth: env.NOTION_TOKEN, logger() {} });
    return {
      allow: [
        () => api.search({}),
        () => api.dataSources.query({ data_source_id: "d" }),
        () => api.pages.create({}),
        () => api.blocks.children.append({ block_id: "b", children: [] }),
      ],
      ask: [() => api.blocks.delete({ block_id: "b" })],
      deny: [() => api.oauth.token({ client_id: "c", client_secret: env.NOTION_TOKEN })],
    };
  },
  async resend() {
    const api = new (await import("resend")).Resend();
    return {
      allow: [() => api.emails.send({ from: "a", to: "b", subject: "s", text: "t" }), () => api.domains.list()],
      ask: [() => api.broadcasts.send("b"), () => api.domains.remove("d")],
      deny: [() => api.apiKeys.create({ name: "k" }), () => api.webhooks.get("w")],
    };
  },
  async sendgrid() {
    const [mail, api] = [
      (await import("@sendgrid/mail")).default,
      new (await import("@sendgrid/client")).default.Client(),
    ];
    for (const client of [mail, api]) client.setApiKey(env.SENDGRID_API_KEY);
    api.setDataResidency("eu");
    return {
      allow: [
        () => mail.send({ from: "a@a.test", to: "b@a.test", subject: "s", text: "t" }),
        () => api.request({ method: "GET", url: "/v3/stats" }),
      ],
      ask: [() => api.request({ method: "DELETE", url: "/v3/templates/t" })],
      deny: [() => api.request({ method: "POST", url: "/v3/api_keys" })],
    };
  },
  async slack() {
    const { WebClient } = await import("@slack/web-api");
    const api = new WebClient(env.SLACK_BOT_TOKEN, { retryConfig: { retries: 0 }, logLevel: "error" });
    const channel = { channel: "c" };
    return {
      allow: [
        () => api.auth.test(),
        () => api.chat.postMessage({ ...channel, text: "hi" }),
        () => api.conversations.history(channel),
        () => api.files.getUploadURLExternal({ filename: "a", length: 1 }),
      ],
      ask: [() => api.chat.delete(channel), () => api.files.sharedPublicURL({ file: "f" })],
      deny: [() => api.tooling.tokens.rotate({}), () => api.apps.manifest.create({}), () => api.oauth.v2.exchange({})],
    };
  },
  async stripe() {
    const api = new (await import("stripe")).Stripe(env.STRIPE_API_KEY, { maxNetworkRetries: 0 });
    return {
      allow: [
        () => api.charges.list(),
        () => api.customers.create({}),
        () => api.checkout.sessions.create({}),
        () => api.files.create({ purpose: "p", file: { data: "text", name: "a.txt" } }),
      ],
      ask: [
        () => api.refunds.create({}),
        () => api.payouts.create({}),
        () => api.transfers.create({}),
        () => api.paymentIntents.create({ confirm: true }),
        () => api.customers.del("c"),
      ],
      deny: [
        () => api.ephemeralKeys.create({}, { apiVersion: "2025-01-01" }),
        () => api.webhookEndpoints.create({}),
        () => api.apps.secrets.find({}),
        () => api.accounts.createLoginLink("a"),
      ],
    };
  },
  async telegram() {
    const api = new (await import("grammy")).Api(env.TELEGRAM_BOT_TOKEN);
    return {
      allow: [() => api.getMe(), () => api.deleteWebhook(), () => api.getUpdates(), () => api.sendMessage(1, "hi")],
      ask: [() => api.deleteMessage(1, 1), () => api.setWebhook("https://a.test"), () => api.sendGift(1, "g")],
      deny: [() => api.getManagedBotToken(1), () => api.replaceManagedBotToken(1)],
    };
  },
  async twilio() {
    const api = (await import("twilio")).default("AC1", env.TWILIO_AUTH_TOKEN);
    return {
      allow: [
        () => api.messages.create({ to: "+1", body: "hi" }),
        () => api.verify.v2.services("s").verifications.create({ to: "+1", channel: "sms" }),
        () => api.studio.v2.flows("f").fetch(),
        () => api.conversations.v1.conversations("c").messages.create({ body: "hi" }),
      ],
      ask: [() => api.incomingPhoneNumbers.create({ areaCode: "1" }), () => api.messages("m").remove()],
      deny: [
        () => api.newKeys.create(),
        () => api.newSigningKeys.create(),
        () => api.api.v2010.accounts("AC2").fetch(),
        () => api.api.v2010.accounts.create(),
        () => api.iam.v1.newApiKey.create({ accountSid: "AC1" }),
        () => api.accounts.v1.secondaryAuthToken().create(),
      ],
    };
  },
  /** It has no preset, and needs Cordon to answer at Google's older token URL. */
  async storage() {
    const api = new (await import("@google-cloud/storage")).Storage({ projectId: "p" });
    return { allow: [() => api.bucket("b").getMetadata()] };
  },
};
