const part = (data) =>
  new TextEncoder().encode(JSON.stringify(data)).toBase64({ alphabet: "base64url", omitPadding: true });

export const ACCOUNT = "account-1";

/** A token of a ChatGPT login. Each has "real" in it, so that a leak is easy to find. */
export function jwt(signature, claims = {}) {
  const auth = { chatgpt_plan_type: "plus", chatgpt_account_id: ACCOUNT, chatgpt_user_id: "user-1" };
  return `${part({ alg: "RS256" })}.${
    part({ email: "a@b.test", "https://api.openai.com/auth": auth, ...claims })
  }.${signature}`;
}

/** An auth.json as `codex login` writes it. */
export function authJson(refreshToken = "real-refresh-0") {
  const tokens = {
    id_token: jwt("real-id-signature"),
    access_token: jwt("real-access-0", { exp: Math.floor(Date.now() / 1000) + 86400 }),
    refresh_token: refreshToken,
    account_id: ACCOUNT,
  };
  return JSON.stringify({ auth_mode: "chatgpt", OPENAI_API_KEY: null, tokens, last_refresh: new Date() }, null, 2);
}
