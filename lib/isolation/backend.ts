import type { Environment } from "../base/subprocess.ts";
import type { Probe, Start } from "./messages.ts";
import type { Plan, Rule } from "./plan/plan.ts";

/** One way to start a sandbox. */
export interface Attempt {
  /** The relay's command line is appended. */
  readonly argv: readonly string[];
  /** What the user loses if this one has to be used. */
  readonly caution?: string;
  readonly transparentPorts?: Start["transparentPorts"];
  /** What descriptor 9 must be open on. */
  readonly input?: string;
}

/** A plan in one system's terms. */
export interface Prepared {
  /** Tried in order. Each isolates as well as the first. */
  readonly attempts: readonly Attempt[];
  /** The home folder that the program sees, and the links and files that furnish it. */
  readonly home: string;
  readonly links: Start["links"];
  readonly homeFiles?: Start["files"];
  readonly env: Environment;
  /** For the relay's Deno. It starts empty, or one run's program could choose the code of the next run's relay. */
  readonly cache: string;
  /** Whether the program has a network of its own, so that ports must be opened in it. */
  readonly ownNetwork: boolean;
  readonly mounts: Probe["mounts"];
  /** Rules that would lapse if their file were replaced from outside, each with the inode that it covers. */
  readonly replaceable: ReadonlyMap<Rule, number | null | undefined>;
  /** Work that can be done while the sandbox starts, and must be done before the program does. */
  finish?(): Promise<void>;
}

export interface RunFolders {
  /** The sandbox's own, among Cordon's hidden files. */
  readonly scratch: string;
  /** In /tmp, since a socket's path must be short. It is hidden too, but for the one in it with the relay's sockets. */
  readonly temporary: string;
  readonly sockets: string;
}

export interface Backend {
  /** Throws if the system's sandbox program is missing. */
  prepare(plan: Plan, folders: RunFolders): Prepared | Promise<Prepared>;
  /** How to mend what the sandbox program complained of. */
  fixFor(complaint: string): string;
}
