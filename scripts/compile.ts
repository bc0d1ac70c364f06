// usage: deno task compile [--target TRIPLE] [--output FILE] [--fallback]

import { parseArgs } from "node:util";
import { fromUtf8 } from "../lib/base/bytes.ts";
import { absolute, dirname } from "../lib/base/paths.ts";
import { RUNTIME_FLAGS } from "../lib/base/runtime_flags.ts";
import { buildSelfExtracting } from "./self_extracting.ts";

const TARGETS = [
  "x86_64-unknown-linux-gnu",
  "aarch64-unknown-linux-gnu",
  "x86_64-apple-darwin",
  "aarch64-apple-darwin",
];

function fail(message: string): never {
  console.error(`error: ${message}`);
  Deno.exit(1);
}

const { values } = parseArgs({
  args: Deno.args,
  options: { target: { type: "string" }, output: { type: "string" }, fallback: { type: "boolean" } },
});
const { target = Deno.build.target } = values;
if (!TARGETS.includes(target)) fail(`the target must be one of: ${TARGETS.join(", ")}`);
const output = absolute(values.output ?? (values.target ? `dist/cordon-${target}` : "dist/cordon"));
const root = dirname(import.meta.dirname!);
Deno.mkdirSync(dirname(output), { recursive: true });

if (!values.fallback) {
  // Under another name, since Deno will not overwrite a self-extracting file from an earlier build.
  const draft = `${output}-draft`;
  // The relay of `run --isolate` answers DNS, and datagrams are unstable.
  const runtime = [...RUNTIME_FLAGS, "--unstable-net"];
  // With a code cache, each start would run bytecode from the shared temp folder, whoever had put it there.
  const flags = [
    ...runtime,
    "--no-code-cache",
    "--frozen",
    "--exclude-unused-npm",
    "--target",
    target,
    "--output",
    draft,
  ];
  const { success, stderr } = await new Deno.Command(Deno.execPath(), {
    args: ["compile", ...flags, "main.ts"],
    cwd: root,
  }).output();
  if (success) {
    Deno.renameSync(draft, output);
    console.error(`Compiled ${output}`);
    Deno.exit(0);
  }
  if (!/denort/.test(fromUtf8(stderr))) fail(fromUtf8(stderr));
  console.error("Deno's compile runtime cannot be downloaded, so a self-extracting file is built instead.");
}
if (target !== Deno.build.target) {
  fail(`a self-extracting file holds this machine's Deno, so it cannot be for ${target}`);
}
await buildSelfExtracting(root, output);
console.error(`Built ${output}, a self-extracting executable`);
