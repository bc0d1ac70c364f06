import { findInstance, type Scope } from "../../config/instance.ts";
import { loadUncheckedConfig } from "../../config/load.ts";
import { readTokens } from "../../policy/token_file.ts";
import { installedServices } from "../../system/service_records.ts";
import type { Input } from "../command.ts";
import { print } from "../output.ts";

/** Prints the names of one kind for the instance that the words typed so far pick. A shell wants no error here. */
export async function names({ args: [kind, ...words] }: Input): Promise<void> {
  // bash splits --config=PATH into three words.
  const typed = words.flatMap((word) => /^(--\w+)=(.+)$/s.exec(word)?.slice(1) ?? word).filter((word) => word !== "=");
  const after = (...flags: string[]): string | undefined => typed.find((_, i) => flags.includes(typed[i - 1] ?? ""));
  try {
    const config = after("--config", "-c");
    const instance = await findInstance({ config, scope: after("--scope") as Scope | undefined });
    if (kind === "service") return installedServices().keys().forEach((name) => print(name));
    if (kind === "workspace") {
      const { listWorkspaces } = await import("../../isolation/workspace/manage.ts");
      return (await listWorkspaces(instance)).forEach(({ name }) => print(name));
    }
    if (kind === "token") return readTokens(instance.tokensPath)?.forEach(({ name }) => print(name));
    const { routes, listeners } = await loadUncheckedConfig(instance.configPath);
    for (const { name } of [...kind === "listener" ? [] : routes, ...kind === "route" ? [] : listeners]) print(name);
  } catch { /* Offer nothing. */ }
}
