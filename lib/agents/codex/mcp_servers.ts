// Codex gives a stdio MCP server only a few of its variables, and those that the server's `env_vars` lists.

import { realPath } from "../../base/paths.ts";
import { type Instance, projectFolder } from "../../config/instance.ts";
import { isTable } from "../../config/schema.ts";
import type { Caution } from "../agent.ts";
import { usersFolder } from "../folders.ts";
import { peekToml, tableAt } from "../settings/read.ts";
import { FOLDER } from "./folder.ts";

/** Enough for servers in Node, Python, Go and Rust. */
const NEEDED = [
  ...["HTTPS_PROXY", "HTTP_PROXY", "NO_PROXY", "SSL_CERT_FILE", "REQUESTS_CA_BUNDLE"],
  ...["NODE_EXTRA_CA_CERTS", "NODE_OPTIONS", "CORDON_NODE_PRELOAD"],
];

/** A caution for each server that would not find the proxy. */
export function* mcpCautions(instance: Instance): Generator<Caution> {
  const project = instance.scope === "project" ? projectFolder(instance) : Deno.cwd();
  for (const folder of new Set([usersFolder(FOLDER), `${project}/.codex`].map(realPath))) {
    const file = `${folder}/config.toml`;
    for (const [name, server] of Object.entries(tableAt(peekToml(file), "mcp_servers"))) {
      if (!isTable(server) || !server.command || server.enabled === false) continue;
      const listed = Array.isArray(server.env_vars) ? server.env_vars : [];
      const names = listed.map((entry) => isTable(entry) ? entry.name : entry);
      const given = [...names, ...Object.keys(tableAt(server.env))];
      if (given.includes("HTTPS_PROXY") || given.includes("https_proxy")) continue;
      const list = [...new Set([...names, ...NEEDED])].map((name) => JSON.stringify(name)).join(", ");
      yield {
        message:
          `outside the sandbox, Codex starts the MCP server ${name} without the proxy variables, so it gets no key`,
        fix: `If it calls a routed host, set this in its table in ${file}:\nenv_vars = [${list}]`,
      };
    }
  }
}
