import { sha256 } from "../base/bytes.ts";
import { type FileChanges, readText } from "../base/files.ts";
import type { Environment } from "../base/subprocess.ts";
import { authsOf } from "../config/entries.ts";
import type { Instance } from "../config/instance.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import type { Config } from "../config/types/config.ts";

/**
 * Points Google's libraries at a dummy key file, if a route has a service account. They sign before they send anything,
 * so the file needs a well-formed RSA key. Nobody trusts that key. gcloud reads no such file, and gets a dummy token.
 */
export async function googleVariables(
  changes: FileChanges,
  instance: Instance,
  { routes }: Config,
): Promise<Environment> {
  const [url] = routes.flatMap(authsOf).flatMap((auth) =>
    auth.type === "oauth2" && auth.grant === "jwt_bearer" ? auth.token_url : []
  );
  if (url === undefined) return {};
  const path = `${instance.folder}/google/${PLACEHOLDER}-${(await sha256(url)).slice(0, 8)}.json`;
  // Java's library refuses a file without a client_id, as older versions of Cordon wrote it.
  if (!readText(path)?.includes('"client_id"')) changes.write(path, await dummyKeyFile(url), 0o600);
  return { GOOGLE_APPLICATION_CREDENTIALS: path, CLOUDSDK_AUTH_ACCESS_TOKEN: PLACEHOLDER };
}

async function dummyKeyFile(tokenUrl: string): Promise<string> {
  const rsa = {
    name: "RSASSA-PKCS1-v1_5",
    hash: "SHA-256",
    modulusLength: 2048,
    publicExponent: Uint8Array.of(1, 0, 1),
  };
  const { privateKey } = await crypto.subtle.generateKey(rsa, true, ["sign"]);
  const lines = new Uint8Array(await crypto.subtle.exportKey("pkcs8", privateKey)).toBase64().replace(
    /.{1,64}/g,
    "$&\n",
  );
  const file = {
    type: "service_account",
    client_email: `${PLACEHOLDER}@cordon.invalid`,
    client_id: PLACEHOLDER,
    private_key_id: PLACEHOLDER,
    private_key: `-----BEGIN PRIVATE KEY-----\n${lines}-----END PRIVATE KEY-----\n`,
    token_uri: tokenUrl,
  };
  return `${JSON.stringify(file, null, 2)}\n`;
}
