import { findProgram } from "../base/subprocess.ts";
import { secretRefsOf } from "../config/entries.ts";
import type { Config } from "../config/types/config.ts";
import { systemKeyring } from "../secrets/keyring/keyring.ts";
import { findOp } from "../secrets/sources/one_password.ts";
import { perRequestCost } from "../secrets/cache/read_cost.ts";
import { fail, ok, type Verdict, warn } from "./verdict.ts";

export function* checkProviders(config: Config): Generator<Verdict> {
  const sources = new Set(secretRefsOf(config).map(({ source }) => source));
  if (sources.has("1password") || config.secrets.providers.length > 0) {
    const op = findOp(config.secrets.providers);
    const missing = `op was not found at ${config.secrets.providers[0]?.path ?? "any place in PATH"}`;
    yield op ? ok(`op is ${op}`) : fail(missing, "Install the 1Password CLI, or set its path in secrets.providers.");
  }
  const cost = perRequestCost(config);
  if (cost) yield warn(cost.message, cost.fix);
  if (sources.has("keyring")) {
    const { program } = systemKeyring();
    const path = findProgram(program);
    yield path
      ? ok(`${program} is ${path}`)
      : fail(`${program} was not found`, "Install it, or add its folder to PATH.");
  }
}
