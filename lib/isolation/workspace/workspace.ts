// A workspace as it is stored. The program writes only to `clone` and below `state`; all else is Cordon's.

import { CordonError, ignore } from "../../base/errors.ts";
import { exists, ifPresent, listFolder, lockFolder, readText, writeAtomic } from "../../base/files.ts";
import { inspect } from "../../base/links.ts";
import { expectSuccess, run } from "../../base/subprocess.ts";
import { pollUntil } from "../../base/time.ts";
import { RunFolder } from "../launch/run_folder.ts";
import type { Checkout } from "./checkout.ts";
import type { Git } from "./git.ts";

const FORMAT_VERSION = 1;
/** Safe as a folder's name, as the end of a branch's name, and as a shell word. */
const NAME = /^(?!.*(?:\.\.|\.$|\.lock$))[A-Za-z0-9][\w.-]{0,63}$/;
/** `workspace list` takes the lock for a moment, to see if it is free. */
const LOCK_PATIENCE_MS = 250;

/** What was last brought from a workspace to its project. At first, that is the commit that it was cloned from. */
export interface Delivery {
  /** The workspace's HEAD, the branch that it was on (empty if none), and the tree of its files. */
  readonly head: string;
  readonly headName: string;
  readonly tree: string;
  /** The commit that holds all this for the project. */
  readonly tip: string;
  /** Where an earlier delivery had put the project's branch, which stays there if it cannot be moved. */
  readonly previous?: string;
  /** The newest of the project's own commits that the work builds on. */
  readonly bases: readonly string[];
}

export class Workspace {
  readonly checkout: Checkout;
  readonly name: string;
  readonly folder: string;
  /** In the project, and at first in the clone too. */
  readonly branch: string;
  readonly clone: string;
  /** Its own kept home folder. One that it shared with `run --isolate` could act on the live project. */
  readonly state: string;
  /** What the program may read of the project: `mirror`, and `carried`. */
  readonly shown: string;
  /** A bare clone, which holds only what the project's branches and tags lead to, and checked deliveries. */
  readonly mirror: string;
  readonly mirrorGit: Git;
  /** Untracked files that each run gets a copy of. */
  readonly carried: string;

  /** Throws if the name is unfit. The workspace need not exist. */
  constructor(checkout: Checkout, name: string, folder: string = `${checkout.store}/${name}`) {
    if (!NAME.test(name)) {
      throw new CordonError(
        `${JSON.stringify(name)} cannot be a workspace's name, since that is part of a branch's`,
        "Use up to 64 letters, digits, dots, dashes and underscores, as in fix-login.",
      );
    }
    [this.checkout, this.name, this.folder, this.branch] = [checkout, name, folder, `cordon/${name}`];
    [this.clone, this.state, this.shown] = [`${folder}/clone`, `${folder}/state`, `${folder}/project`];
    [this.mirror, this.carried] = [`${this.shown}/git`, `${this.shown}/files`];
    this.mirrorGit = checkout.plainGit.at(this.mirror);
  }

  static all(checkout: Checkout): Workspace[] {
    return listFolder(checkout.store).filter((name) => NAME.test(name)).map((name) => new Workspace(checkout, name));
  }

  get exists(): boolean {
    return exists(this.folder);
  }

  get delivery(): Delivery {
    const path = `${this.folder}/delivery.json`;
    let record: (Delivery & { version: number }) | undefined;
    try {
      record = JSON.parse(readText(path) ?? "");
    } catch { /* It is reported below. */ }
    if (record?.version === FORMAT_VERSION) return record;
    if (Number(record?.version) > FORMAT_VERSION) {
      throw new CordonError(`${path} was written by a newer Cordon`, "Upgrade Cordon.");
    }
    throw new CordonError(`${path} is damaged`, `The workspace's files are in ${this.clone}. Run no git there.`);
  }

  set delivery(delivery: Delivery) {
    const text = JSON.stringify({ version: FORMAT_VERSION, ...delivery }, null, 2);
    writeAtomic(`${this.folder}/delivery.json`, `${text}\n`, 0o600);
  }

  /** False from the start of a run until its work is on the project's branch. */
  get fetched(): boolean {
    return !exists(`${this.folder}/unfetched`);
  }

  set fetched(fetched: boolean) {
    if (fetched) ifPresent(() => Deno.removeSync(`${this.folder}/unfetched`));
    else writeAtomic(`${this.folder}/unfetched`, "", 0o600);
  }

  get running(): boolean {
    using folder = ifPresent(() => Deno.openSync(this.folder));
    return folder?.tryLockSync(false) === false;
  }

  /** Keeps other runs out until disposed, or until this process ends. Undefined if one has the workspace already. */
  async tryLock(): Promise<Disposable | undefined> {
    const folder = ifPresent(() => Deno.openSync(this.folder));
    if (!folder) return undefined;
    const locked = await pollUntil(LOCK_PATIENCE_MS, () => folder.tryLockSync(true));
    // Whoever had the lock may have removed the workspace.
    if (locked && folder.statSync().ino === inspect(this.folder)?.ino) return folder;
    folder.close();
  }

  /** Waits for any other process that is changing the mirror. The lock is on a folder that the program cannot open. */
  lockMirror(): Promise<Disposable> {
    return lockFolder(this.state);
  }

  /** Brings the project's branches and tags into the mirror. */
  async refreshMirror(): Promise<void> {
    using _lock = await this.lockMirror();
    const refs = ["heads", "tags"].map((kind) => `+refs/${kind}/*:refs/${kind}/*`);
    await this.mirrorGit.fetch("--prune", "--update-shallow", this.checkout.repository, ...refs);
  }

  /** Deletes it, and follows no link. Hold the lock. */
  async delete(): Promise<void> {
    const folder = `${draftsFolder(this.checkout)}/${crypto.randomUUID()}`;
    Deno.mkdirSync(draftsFolder(this.checkout), { recursive: true });
    Deno.renameSync(this.folder, folder);
    await deleteTree(folder, this.checkout);
  }
}

/** For workspaces that are half made or half removed. */
export function draftsFolder({ store }: Checkout): string {
  return `${store}/.drafts`;
}

/** Deletes the drafts that a kill has left. */
export async function sweep(checkout: Checkout): Promise<void> {
  for (using folder of await RunFolder.abandoned(draftsFolder(checkout))) {
    await deleteTree(folder.path, checkout).catch(ignore);
  }
}

/** A clone may be large and of any depth, so this is left to programs. The rename has put it out of any sandbox's reach. */
async function deleteTree(path: string, { searchPath }: Checkout): Promise<void> {
  const script = 'rm -rf "$1" 2>/dev/null || { chmod -R u+rwx "$1"; rm -rf "$1"; } 2>/dev/null';
  const output = await run(["/bin/sh", "-c", script, "sh", path], { env: { PATH: searchPath }, timeoutMs: 3_600_000 });
  expectSuccess(output, `deleting ${path}`, "Delete it yourself.");
}
