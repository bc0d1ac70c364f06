// Secrets as people hand them over: at a hidden prompt, on stdin or in a file, and never in an argument.

import { readAtMost, utf8 } from "../../base/bytes.ts";
import { CordonError } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { absolute } from "../../base/paths.ts";
import { expandHome } from "../../config/instance.ts";
import type { Listener } from "../../config/types/listener.ts";
import type { Route } from "../../config/types/route.ts";
import { file } from "../../secrets/sources/file.ts";
import { MAX_SECRET, Secret } from "../../secrets/secret.ts";
import { MAX_SAVED_SECRET, secretText } from "../../secrets/secret_text.ts";

type Auth = (Route | Listener)["auth"];

/** Reads a secret for the place that `label` names. `auth` says what form it has, if it is known. */
export async function readSecret(label: string, auth?: Auth): Promise<Secret> {
  if (Deno.stdin.isTerminal()) return new Secret(await askSecret(label, auth));
  const value = await readStdin();
  if (value.length === 0) throw new CordonError("stdin holds no secret", "Pipe it in, or run this on a terminal.");
  return new Secret(value);
}

/** All of stdin, as UTF-8 and without its last line end. */
export async function readStdin(): Promise<Uint8Array> {
  const saved = await readAtMost(Deno.stdin, MAX_SAVED_SECRET);
  const value = saved && secretText(saved);
  if (!value || value.length > MAX_SECRET) {
    throw new CordonError("the secret is over 64 KiB", "Check what is piped in.");
  }
  return value;
}

async function askSecret(label: string, auth: Auth | undefined): Promise<Uint8Array> {
  const { askHidden, askText } = await import("../prompts.ts");
  const document = auth?.type === "github_app"
    ? "the app's private key (PEM)"
    : auth?.type === "oauth2" && auth.grant === "jwt_bearer" && "the service account's key (JSON)";
  if (!document) {
    const form = auth?.type.startsWith("aws_") ? ", as KEY_ID:SECRET_KEY" : "";
    return secretText(utf8(await askHidden(`Secret for ${label}${form}`)));
  }
  // A prompt would take the first line, and leave the others to the shell.
  const pathOf = (answer: string): string => absolute(expandHome(answer.trim()));
  const complaint = (answer: string): string | undefined =>
    answer.trim() && exists(pathOf(answer)) ? undefined : "There is no such file.";
  const path = pathOf(await askText(`File that holds ${document}`, "", complaint));
  return secretText(await file.read({ source: "file", path }, { env: {} }));
}
