import { dirname } from "../../lib/base/paths.ts";
import { issueLeaf } from "../../lib/tls/leaf.ts";
import { NODES } from "../clients/node/programs.ts";
import { takeHosts } from "../codex/support.ts";
import { serve } from "../support/peer.ts";
import { ROOT } from "../support/programs.ts";
import { Rig } from "../support/proxy.ts";

export const MODULES = `${ROOT}/tests/real_agents/node_modules`;

/** A rig in which these hosts lead to a mock, and the agents and Node 24 are on PATH. */
export async function withMock(hosts, respond) {
  const rig = await Rig.create();
  await takeHosts(rig, hosts);
  rig.cleanup.use(serve(rig.answering(respond), await issueLeaf(rig.upstreamCa, hosts), { port: 443 }));
  // OpenCode's own launcher is put in place by an install script, which is not run.
  const folders = [dirname(NODES[24]), `${MODULES}/opencode-linux-x64/bin`, `${MODULES}/.bin`];
  rig.env.PATH = [...folders, rig.env.PATH].join(":");
  return rig;
}

/** From the skill's description, which an agent lists for its model. */
export const SKILL_IN_PROMPT = "API keys here are dummies on purpose";
