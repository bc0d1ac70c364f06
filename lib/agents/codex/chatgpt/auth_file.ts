// Codex's auth.json with a ChatGPT login in it.

import { utf8 } from "../../../base/bytes.ts";
import { PLACEHOLDER } from "../../../config/placeholder.ts";
import { isTable, type RawTable } from "../../../config/schema.ts";
import { setMember } from "../../settings/json_edit.ts";

/** The refresh token in the file's data, which may be the dummy. */
export function refreshTokenIn({ tokens }: RawTable): string | undefined {
  const token = isTable(tokens) && typeof tokens.id_token === "string" ? tokens.refresh_token : undefined;
  return typeof token === "string" && token !== "" ? token : undefined;
}

/** The refresh token, unless it is the dummy. */
export function realTokenIn(data: RawTable): string | undefined {
  return refreshTokenIn(data) === PLACEHOLDER ? undefined : refreshTokenIn(data);
}

/** Codex reads its account and plan from the ID token's claims, and checks no signature. Without one it proves nothing. */
export function withDummies(text: string): string {
  const [header, claims] = JSON.parse(text).tokens.id_token.split(".");
  const signature = utf8(PLACEHOLDER).toBase64({ alphabet: "base64url", omitPadding: true });
  const tokens = {
    id_token: `${header}.${claims}.${signature}`,
    access_token: PLACEHOLDER,
    refresh_token: PLACEHOLDER,
  };
  return Object.entries(tokens).reduce((text, [name, value]) => set(text, ["tokens", name], value), text);
}

/** The least that Codex needs of a dummy login. Whatever else the file holds may be a secret. */
export function bareDummy(text: string): string {
  const { last_refresh, tokens: { id_token, access_token, refresh_token, account_id } } = JSON.parse(withDummies(text));
  const tokens = { id_token, access_token, refresh_token, account_id };
  return JSON.stringify({ auth_mode: "chatgpt", OPENAI_API_KEY: null, tokens, last_refresh }, null, 2);
}

/** Makes a dummy login real. The old date has Codex fetch its other tokens before its first request. */
export function withRefreshToken(dummy: string, token: string): string {
  return set(set(dummy, ["tokens", "refresh_token"], token), ["last_refresh"], new Date(0).toISOString());
}

function set(text: string, path: readonly string[], value: string): string {
  return setMember(text, path, JSON.stringify(value));
}
