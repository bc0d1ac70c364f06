import { UsageError } from "../base/errors.ts";
import { findInstance, type Instance, type InstanceChoice, type Scope } from "../config/instance.ts";

/** What the shell can offer for a value: these words, file names, or the names that `cordon __names` prints. */
export type Completion =
  | readonly string[]
  | "file"
  | "route"
  | "listener"
  | "entry"
  | "token"
  | "service"
  | "workspace";

export interface Flag {
  readonly help: string;
  readonly short?: string;
  /** What its value is called in the help. A flag without one is a switch. */
  readonly value?: string;
  /** If it is a list of words, no other value is taken. */
  readonly complete?: Completion;
  readonly repeats?: boolean;
  /** An empty value is taken too, to unset something. */
  readonly clears?: boolean;
}

export interface Argument {
  readonly name: string;
  readonly optional?: boolean;
  /** It takes everything that follows, flags included. */
  readonly rest?: boolean;
  readonly complete?: Completion;
}

/** Gives the exit code, or nothing for 0. */
export type Action = (input: Input) => Promise<number | void> | number | void;

/** A row of the command table, from which parsing, help and completions are all made. */
export interface Command {
  /** One or two words. */
  readonly name: string;
  readonly summary: string;
  readonly details?: string;
  readonly args?: readonly Argument[];
  readonly flags?: Readonly<Record<string, Flag>>;
  /** Each is what follows `cordon`. */
  readonly examples?: readonly string[];
  readonly hidden?: boolean;
  /** Imports the code only when the command runs, which keeps the quick commands quick. */
  readonly load: () => Promise<Action>;
}

/** A parsed command line. */
export class Input {
  readonly args: readonly string[];
  readonly #flags: ReadonlyMap<string, readonly string[]>;

  constructor(args: readonly string[], flags: ReadonlyMap<string, readonly string[]>) {
    this.args = args;
    this.#flags = flags;
  }

  has(flag: string): boolean {
    return this.#flags.has(flag);
  }

  value(flag: string): string | undefined {
    return this.#flags.get(flag)?.at(-1);
  }

  values(flag: string): readonly string[] {
    return this.#flags.get(flag) ?? [];
  }

  /** A flag's value as a number that is not negative. */
  number(flag: string): number | undefined {
    const value = this.value(flag);
    if (value === undefined || /^\d+(?:\.\d+)?$/.test(value)) return value === undefined ? undefined : Number(value);
    throw new UsageError(`--${flag} needs a number`, `Write it like --${flag} 10.`);
  }

  /** The instance that --config or --scope picks, or else `choice`. In a linked worktree, that may be the main checkout's. */
  async instance(choice: Omit<InstanceChoice, "config"> = {}): Promise<Instance> {
    const { followWorktree } = await import("../project/identity/worktree.ts");
    return await followWorktree(await this.instanceToEdit(choice));
  }

  /** A worktree's config belongs to its branch, so an edit never goes to the main checkout's. */
  instanceToEdit({ here, scope }: Omit<InstanceChoice, "config"> = {}): Promise<Instance> {
    if (this.has("config") && this.has("scope")) {
      throw new UsageError("--config and --scope conflict", "Give only one.");
    }
    return findInstance({ config: this.value("config"), scope: this.value("scope") as Scope ?? scope, here });
  }
}
