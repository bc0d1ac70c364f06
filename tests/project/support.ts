import { FileChanges } from "../../lib/base/files.ts";
import { findInstance } from "../../lib/config/instance.ts";
import { setUp } from "../../lib/agents/setup.ts";
import { recordApproval, reviewConfig } from "../../lib/project/approval/approval.ts";
import { beginRelocation } from "../../lib/project/identity/relocation.ts";
import { followWorktree } from "../../lib/project/identity/worktree.ts";
import { openProject } from "../../lib/project/project.ts";
import { loadConfig } from "../../mod.ts";
import { Sandbox } from "../support/sandbox.ts";

/** Projects in a scratch home, worked on inside this process, which is far cheaper than a command for each step. */
export class Projects extends Sandbox {
  constructor() {
    super();
    const before = Deno.env.toObject();
    const replace = (env) => {
      for (const name of Object.keys(Deno.env.toObject())) Deno.env.delete(name);
      for (const [name, value] of Object.entries(env)) Deno.env.set(name, value);
    };
    replace(this.env);
    this.cleanup.defer(() => replace(before));
  }

  /** `config` is a path below the root. */
  async instance(config) {
    return await followWorktree(await findInstance({ config: `${this.root}/${config}` }));
  }

  put(name, text) {
    return this.write(`${this.root}/${name}`, text);
  }

  async open(config) {
    return await openProject(await this.instance(config));
  }

  async setUp(config, { withTokens = true } = {}) {
    const instance = await this.instance(config);
    const { configPath } = instance;
    const originals = this.exists(configPath) ? await beginRelocation(instance, await loadConfig(configPath)) : [];
    return (await setUp(instance, { agent: undefined, withTokens, originals })).project;
  }

  async approve(config) {
    const instance = await this.instance(config);
    await committed(async (changes) => recordApproval(changes, instance, (await reviewConfig(instance)).data));
  }

  /** Runs a shell line in the root. */
  sh(line) {
    return this.must(["sh", "-ec", line], { cwd: this.root });
  }
}

export async function committed(step) {
  using changes = new FileChanges();
  const result = await step(changes);
  changes.commit();
  return result;
}
