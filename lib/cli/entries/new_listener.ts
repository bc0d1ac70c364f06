// The listener that `listener add` is to write, from a provider's URL, flags and answers.

import { fromUtf8 } from "../../base/bytes.ts";
import { CordonError, explain } from "../../base/errors.ts";
import { exists } from "../../base/files.ts";
import { within } from "../../base/time.ts";
import type { KeyField } from "../../config/key.ts";
import type { ConfigProblem } from "../../config/schema.ts";
import { isGiven, listenerKeys } from "../../import/listener.ts";
import { parsePostgresUrl, type PostgresUrl } from "../../import/postgres_url.ts";
import { isStandIn } from "../../import/secret_looks.ts";
import { freeName, takenNames } from "../../project/entries/entries.ts";
import { isInteractive, note, warn } from "../output.ts";
import { type Addition, askAbout, findsNoKeyring } from "./addition.ts";
import { type Draft, merge, withDefaults } from "../../project/entries/draft.ts";
import { draftFromFlags } from "./flags.ts";
import { freePort } from "../../project/ports.ts";
import { isIncomplete, problemsAmong } from "../../project/entries/problems.ts";
import { readStdin } from "./secret_input.ts";

const USUAL_VARIABLE = "DATABASE_URL";
// A script that forgot --upstream may have a stdin that never ends. A command that fetches the URL needs some time.
const STDIN_MS = 10_000;

/** A URL as providers show it: bare, in quotes, after `psql`, or as a line of a .env file. */
const PASTED = /^(?:psql\s+|(?:export\s+)?([A-Za-z_]\w*)\s*=\s*)?(["']?)(.*)\2$/s;

interface Pasted {
  readonly url: PostgresUrl;
  readonly variable: string | undefined;
}

export async function newListener(addition: Addition): Promise<{ draft: Draft; password?: string }> {
  const { input, data } = addition;
  const flags = draftFromFlags("listener", input);
  const pasted = input.has("upstream") ? undefined : await readUrl();
  const usual = async (): Promise<Draft> => ({
    name: freeName("db", (name) => !takenNames(data).includes(name)),
    port: await freePort("listener", data),
  });
  let given = flags;
  if (pasted) {
    const variable = pasted.variable ?? USUAL_VARIABLE;
    const url_env = isGiven(variable, data) ? undefined : variable;
    const keys: Record<string, unknown> = { ...await usual(), ...listenerKeys(pasted.url), url_env };
    // A CA and `none` exclude each other, and the flag's wins.
    if (flags.upstream_tls === "none") delete keys.upstream_ca_path;
    if ("upstream_ca_path" in flags) delete keys.upstream_tls;
    given = merge("listener", keys, flags);
    if (!url_env && !("url_env" in flags)) {
      warn(`another listener has ${variable}. Give this one its own with --url-env.`);
    }
    describeUrl(pasted.url, flags);
  }

  const problems = (draft: Draft): ConfigProblem[] => problemsAmong("listener", draft, { data });
  const noKeyring = await findsNoKeyring(addition, flags);
  if (isInteractive() && (pasted || noKeyring || isIncomplete(problems(withDefaults("listener", given))))) {
    const settled = (key: string): boolean =>
      pasted ? !/^(?:name|port)$/.test(key) && !(noKeyring && key.startsWith("auth.secret.")) : false;
    const asks = ({ key }: KeyField): boolean => !(key in flags) && !settled(key);
    const { port } = await usual();
    given = await askAbout("listener", addition, {
      start: given,
      asks,
      problems,
      noKeyring,
      suggest: () => ({ port }),
    });
  }
  const password = pasted?.url.password;
  // Supabase shows [YOUR-PASSWORD] in its place, and others a row of stars.
  return { draft: withDefaults("listener", given), password: password && !isStandIn(password) ? password : undefined };
}

async function readUrl(): Promise<Pasted | undefined> {
  let text = "";
  if (!Deno.stdin.isTerminal()) text = await within(STDIN_MS, readStdin().then(fromUtf8), gaveUp);
  else if (isInteractive()) {
    const { askHidden } = await import("../prompts.ts");
    text = await askHidden("Paste the database's URL, or press Enter to give its parts", (answer) => {
      try {
        parsePasted(answer);
      } catch (error) {
        return explain(error);
      }
    });
  }
  return parsePasted(text);
}

function gaveUp(): string {
  warn(`no URL came on stdin within ${STDIN_MS / 1000} s.`);
  return "";
}

function parsePasted(text: string): Pasted | undefined {
  if (text.trim() === "") return undefined;
  if (/[\r\n]/.test(text.trim())) {
    throw new CordonError("there is more than one line", "Give one URL, or use `cordon import`.");
  }
  const [, variable, , url] = PASTED.exec(text.trim())!;
  return { url: parsePostgresUrl(url!, Deno.cwd()), variable };
}

function describeUrl({ dropped, kept, caution, tls: { upstream_ca_path } }: PostgresUrl, flags: Draft): void {
  if (dropped.length > 0) note(`Dropped ${dropped.join(", ")}, which cannot hold on the local port.`);
  if (kept.length > 0) {
    const names = kept.map((pair) => pair.split("=")[0]).join(", ");
    warn(
      `the URL that clients are given leaves out ${names}. If your app needs that, add it to a local URL of your own.`,
    );
  }
  if ("upstream_tls" in flags || "upstream_ca_path" in flags) return;
  if (caution) note(caution);
  if (upstream_ca_path && !exists(upstream_ca_path)) {
    warn(`sslrootcert names ${upstream_ca_path}, which is not there yet.`);
  }
}
