// Sorts a .env file's values into keys of presets, database logins, and secrets that have to stay. It is pure.

import { explain } from "../base/errors.ts";
import { isLoopbackHost } from "../config/authority.ts";
import { type Preset, PRESETS } from "../presets/presets.ts";
import type { Assignment } from "./env_file.ts";
import { isPostgresUrl, parsePostgresUrl, type PostgresUrl } from "./postgres_url.ts";
import { isStandIn, looksSecret } from "./secret_looks.ts";

/** A value that can move, and every assignment that holds it. The first is the one in force. */
export interface Found {
  readonly secret: string;
  readonly holders: readonly Assignment[];
}

export interface FoundKey extends Found {
  readonly preset: string;
  /** Keys of the route that other variables give. */
  readonly settings: Readonly<Record<string, unknown>>;
  readonly extra?: Found;
}

export interface FoundDatabase extends Found {
  readonly url: PostgresUrl;
}

export interface ImportOptions {
  /** The file's folder. */
  readonly folder: string;
  /** What AWS keys are to sign for, which no variable says in full. */
  readonly services: readonly string[];
  readonly regions: readonly string[];
}

export class Findings {
  readonly keys: FoundKey[] = [];
  readonly databases: FoundDatabase[] = [];
  readonly #all: readonly Assignment[];
  /** In every dialect, a name's last assignment wins. */
  readonly #inForce: ReadonlyMap<string, Assignment>;
  readonly #reasons = new Map<Assignment, string>();

  constructor(assignments: readonly Assignment[], options: ImportOptions) {
    this.#all = assignments;
    this.#inForce = new Map(assignments.filter(({ disabled }) => !disabled).map((found) => [found.name, found]));
    for (const [name, preset] of Object.entries(PRESETS)) {
      const key = name === "aws" ? this.#awsKey(options) : this.#presetKey(name, preset);
      if (!key) continue;
      const elsewhere = this.#otherServer(preset);
      const fix = `Add a route for it: \`cordon route add ${name} --host HOST\`.`;
      if (elsewhere) this.leave(key, `${elsewhere} names another server. ${fix}`);
      else this.keys.push(key);
    }
    for (const assignment of this.#inForce.values()) {
      if (isPostgresUrl(assignment.value)) this.#findDatabase(assignment, options.folder);
    }
  }

  /** Notes why a value stays in the file. */
  leave(found: { readonly holders: readonly Assignment[]; readonly extra?: Found }, reason: string): undefined {
    for (const holder of [...found.holders, ...found.extra?.holders ?? []]) this.#reasons.set(holder, reason);
  }

  /** Each secret-looking value besides those that move, with the reason why it stays. */
  left(moved: ReadonlyMap<Assignment, unknown>): Map<Assignment, string> {
    const values = new Map([...moved.keys()].map(({ name, value }) => [value, name]));
    const reasonFor = (assignment: Assignment): string | undefined => {
      const { name, value, disabled } = assignment;
      if (this.#reasons.has(assignment)) return this.#reasons.get(assignment);
      if (values.has(value)) return `It is a copy of ${values.get(value)}.`;
      if (!looksSecret(name, value)) return undefined;
      if (disabled) return "It is commented out.";
      const database = this.databases.find(({ secret }) => secret === value);
      if (database) return `It is the password in ${database.holders[0]!.name}.`;
      const winner = this.#inForce.get(name)!;
      return winner === assignment
        ? "No preset knows it. See `cordon route add`."
        : `Line ${winner.line} overrides it.`;
    };
    return new Map(this.#all.flatMap((assignment) => {
      const reason = moved.has(assignment) ? undefined : reasonFor(assignment);
      return reason === undefined ? [] : [[assignment, reason] as const];
    }));
  }

  #presetKey(name: string, { routes, aliases = [], settings = {}, extra }: Preset): FoundKey | undefined {
    const key = this.#keyIn([String(routes[0]!.placeholder_env), ...aliases]);
    if (!key) return undefined;
    const missing = Object.values(settings).find((variable) => !this.#setting(variable));
    if (missing) return this.leave(key, `Its route needs ${missing} too.`);
    return {
      ...key,
      preset: name,
      settings: Object.fromEntries(Object.entries(settings).map(([key, variable]) => [key, this.#setting(variable)])),
      extra: extra && this.#keyIn([String(extra.placeholder_env)]),
    };
  }

  #awsKey({ services, regions }: ImportOptions): FoundKey | undefined {
    const [id, key] = [this.#keyIn(["AWS_ACCESS_KEY_ID"]), this.#keyIn(["AWS_SECRET_ACCESS_KEY"])];
    if (!id || !key) return key && this.leave(key, "Its route needs AWS_ACCESS_KEY_ID too.");
    const pair = { secret: `${id.secret}:${key.secret}`, holders: [...key.holders, ...id.holders] };
    const region = this.#setting("AWS_REGION") ?? this.#setting("AWS_DEFAULT_REGION");
    if (this.#setting("AWS_SESSION_TOKEN") || pair.secret.includes("op://")) {
      return this.leave(
        pair,
        "It is temporary or a reference. Use `cordon route add aws` with a command as the source.",
      );
    }
    if (services.length === 0 || (regions.length === 0 && !region)) {
      return this.leave(
        pair,
        `To move it, say what it signs for: --services s3,sts${region ? "" : " --regions REGION"}.`,
      );
    }
    return {
      ...pair,
      preset: "aws",
      settings: { "auth.services": services, "auth.regions": regions.length > 0 ? regions : [region] },
    };
  }

  /** The key in the first of some variables that holds one. */
  #keyIn(names: readonly string[]): Found | undefined {
    const [first, ...others] = names.flatMap((name) => this.#inForce.get(name) ?? []).filter((assignment) => {
      if (isStandIn(assignment.value) || /^\$\{?\w+\}?$/.test(assignment.value)) return false;
      const fault = faultOf(assignment);
      if (fault) this.leave({ holders: [assignment] }, fault);
      return !fault;
    });
    if (!first) return undefined;
    const differing = others.filter(({ value }) => value !== first.value);
    this.leave({ holders: differing }, `It differs from ${first.name}, and a route sends one key.`);
    return { secret: first.value, holders: this.#holdersOf(first, names) };
  }

  #findDatabase(assignment: Assignment, folder: string): undefined {
    const { name, value, doubt } = assignment;
    const holders = this.#holdersOf(assignment, [name]);
    if (doubt) return looksSecret(name, value) ? this.leave({ holders }, mendDoubt(doubt)) : undefined;
    try {
      const url = parsePostgresUrl(value, folder);
      if (url.password === undefined || isStandIn(url.password)) return undefined;
      if (!/[.:]/.test(url.host) && !isLoopbackHost(url.host)) {
        return this.leave(
          { holders },
          "Its host looks like a container's name. If Cordon can reach it, use `cordon listener add`.",
        );
      }
      this.databases.push({ secret: url.password, holders, url });
    } catch (error) {
      if (looksSecret(name, value)) this.leave({ holders }, explain(error).replace(/^t/, "T"));
    }
  }

  #holdersOf(first: Assignment, names: readonly string[]): Assignment[] {
    return [
      first,
      ...this.#all.filter((other) => other !== first && names.includes(other.name) && other.value === first.value),
    ];
  }

  #setting(name: string): string | undefined {
    const value = this.#inForce.get(name)?.value;
    return value === undefined || isStandIn(value) ? undefined : value;
  }

  /** The variable that aims a preset's clients at a server which the preset does not name. */
  #otherServer({ routes, serverVariables = [] }: Preset): string | undefined {
    return serverVariables.find((variable) => {
      const value = this.#setting(variable);
      const host = value && URL.parse(value.includes("://") ? value : `https://${value}`)?.hostname;
      return value && !routes.some((route) => `.${route["match.host"]}`.endsWith(`.${host}`));
    });
  }
}

/** Why a value cannot be taken for an API key as it stands. */
function faultOf({ value, doubt }: Assignment): string | undefined {
  if (doubt) return mendDoubt(doubt);
  if (value.startsWith("op://")) return undefined;
  if (/^(?:encrypted:|ENC\[|[a-z+]+:\/\/)/.test(value)) return "It is encrypted, or refers to another place.";
  if (/^pk_(?:live|test)_/.test(value)) return "It is a publishable key, which browsers need.";
  return /^[!-~]+$/.test(value) ? undefined : "It holds a space, a line break or a character that no key has.";
}

function mendDoubt(doubt: string): string {
  return `It ${doubt}. Write the value itself in single quotes, and import again.`;
}
