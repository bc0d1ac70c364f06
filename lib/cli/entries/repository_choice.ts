import { UsageError } from "../../base/errors.ts";
import { CODE_HOSTS } from "../../presets/limits/all.ts";
import type { Limits } from "../../presets/limits/limits.ts";
import { USUAL_BRANCHES } from "../../presets/limits/repositories.ts";
import { parseRemote, remotesOf } from "../../project/remotes.ts";
import type { Input } from "../command.ts";
import { mayAsk } from "../confirm.ts";
import { note, warn } from "../output.ts";

/** A code host's limits, for the repositories of --repo, or else for those of the remote or of the user's answer. */
export async function chooseRepositories(input: Input, preset: string): Promise<Limits> {
  if (input.has("paths")) {
    throw new UsageError(`--paths conflicts with the limits of ${preset}, which set the paths`, "Give only one.");
  }
  const codeHost = CODE_HOSTS[preset]!;
  const host = input.value("host") ?? codeHost.host;
  const remotes = (await remotesOf(Deno.cwd())).filter((remote) => [remote.host, `api.${remote.host}`].includes(host));
  const namesIn = (text: string): string[] =>
    text.split(/[\s,]+/).filter(Boolean).map((word) => {
      const remote = parseRemote(word);
      return remote?.host === host ? remote.repository : word.replace(/(?:\.git)?\/?$/, "");
    });
  const faultIn = (text: string): string | undefined =>
    namesIn(text).length > 0 && namesIn(text).every((name) => codeHost.name.test(name))
      ? undefined
      : `Write each repository on ${host} as OWNER/NAME, like acme/app.`;

  let given = input.has("repo") ? input.values("repo").join(" ") : remotes[0]?.repository ?? "";
  if (!input.has("repo") && mayAsk(input)) {
    given = await (await import("../prompts.ts")).askText(
      `Repositories that the ${preset} key may reach`,
      given,
      faultIn,
    );
  } else if (!input.has("repo") && faultIn(given)) {
    throw new UsageError(
      `the limits of ${preset} need a repository, and no remote names one`,
      "Add --repo OWNER/NAME.",
    );
  } else if (faultIn(given)) throw new UsageError("--repo needs a repository's name", faultIn(given));

  const typed = namesIn(given);
  const own = remotes.filter(({ repository }) => typed.some((name) => name.toLowerCase() === repository.toLowerCase()));
  // The host ignores letter case and paths do not, so the remote's spelling is kept too.
  const names = [...new Set([...typed, ...own.map(({ repository }) => repository)])];
  const branches = own.flatMap(({ defaultBranch }) => defaultBranch ?? []);
  note(`The ${preset} key is kept to ${names.join(", ")}.`);
  if (branches.length < typed.length) {
    note(
      `A push to ${USUAL_BRANCHES.join(", ")} asks. If the default branch is another, add it to the git route's ask.`,
    );
  }
  if (own.some(({ http }) => !http)) {
    warn("a remote uses SSH, which no rule sees. Give it an https:// URL with `git remote set-url`.");
  }
  return { summary: codeHost.summary, apply: (routes) => codeHost.apply({ names, branches }, routes) };
}
