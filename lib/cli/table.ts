import { LOG_FORMATS, LOG_LEVELS } from "../base/log.ts";
import { SETUP_NAMES } from "../agents/names.ts";
import type { Argument, Command, Flag, Input } from "./command.ts";
import type { EntryKind } from "../project/entries/fields.ts";
import { PRESETS } from "../presets/presets.ts";
import { entryFlags, LIMIT_FLAGS, REMOVE_RULE, SECRET_FLAGS, targetFlags } from "./entries/flag_table.ts";

const INSTANCE: Record<string, Flag> = {
  config: { short: "c", value: "PATH", complete: "file", help: "The config file (default: the nearest cordon.toml)" },
  scope: { value: "SCOPE", complete: ["project", "user"], help: "Use this scope's config" },
};
const REPORT: Record<string, Flag> = { json: { help: "Print JSON" }, ...INSTANCE };
const CHANGE: Record<string, Flag> = { yes: { short: "y", help: "Do not ask for confirmation" }, ...INSTANCE };
const LOG_LEVEL: Flag = { value: "LEVEL", complete: LOG_LEVELS, help: "The least severe lines to log" };
const AGENT: Argument = { name: "AGENT", complete: SETUP_NAMES };

function entryCommands(kind: EntryKind, add: Partial<Command>, editExample: string): Command[] {
  const args = [{ name: "NAME", complete: kind }];
  const flags = { ...entryFlags(kind), ...CHANGE };
  return [{
    name: `${kind} add`,
    summary: `Add a ${kind}`,
    details: "On a terminal, a wizard asks for what the flags leave out.",
    load: async () => (await import("./commands/entry_add.ts")).addEntry(kind),
    ...add,
    flags: { ...add.flags, ...flags },
  }, {
    name: `${kind} edit`,
    summary: `Change a ${kind}`,
    details: "With no flags, a wizard asks. An empty value unsets a key. Comments and order are kept." +
      (kind === "route" ? " --allow, --ask and --deny add to the rules that are there." : ""),
    args,
    flags: { ...targetFlags(kind), ...flags, ...kind === "route" && REMOVE_RULE },
    examples: [editExample],
    load: async () => (await import("./commands/entry_edit.ts")).editEntry(kind),
  }, {
    name: `${kind} list`,
    summary: `List the ${kind}s`,
    flags: REPORT,
    examples: [`${kind} list --json`],
    load: async () => (await import("./commands/entry_list.ts")).listEntries(kind),
  }, {
    name: `${kind} show`,
    summary: `Show a ${kind}'s settings`,
    args,
    flags: REPORT,
    examples: [`${kind} show NAME`],
    load: async () => (await import("./commands/entry_list.ts")).showEntry(kind),
  }, {
    name: `${kind} remove`,
    summary: `Remove a ${kind}`,
    details: "Its secret stays where it is kept.",
    args,
    flags: { ...targetFlags(kind), ...CHANGE },
    examples: [`${kind} remove NAME --yes`],
    load: async () => (await import("./commands/entry_remove.ts")).removeEntry(kind),
  }];
}

function serviceCommand(verb: "install" | "uninstall" | "start" | "stop", summary: string): Command {
  return {
    name: `service ${verb}`,
    summary,
    details: "A launchd agent on macOS, and a systemd user unit on Linux. The name defaults to the instance's.",
    args: [{ name: "NAME", optional: true, complete: "service" }],
    flags: {
      name: { value: "NAME", complete: "service", help: "The service's name" },
      ...(verb === "install" || verb === "start") &&
        { timeout: { value: "SECONDS", help: "How long to wait for it to answer (default 20)" } },
      ...INSTANCE,
    },
    examples: [`service ${verb}`, `service ${verb} --name api --config ~/configs/api.toml`],
    load: async () => (await import("./commands/service.ts"))[verb],
  };
}

async function runEitherWay(input: Input): Promise<number> {
  return ["isolate", "workspace", "publish", "connect", "dry-run"].some((flag) => input.has(flag))
    ? await (await import("./commands/run_isolated.ts")).runIsolated(input)
    : await (await import("./commands/run.ts")).run(input);
}

/** Every command, under its heading in the help. */
export const SECTIONS: Readonly<Record<string, readonly Command[]>> = {
  "Getting started": [{
    name: "setup",
    summary: "Make the config, CA and token, and set up an agent",
    details: "It is safe to repeat. An agent's settings are backed up before they are changed.",
    args: [{ ...AGENT, optional: true }],
    flags: {
      "no-token": { help: "Let any local program use the routes" },
      skill: { help: "Add a skill that tells the agent about dummy keys and refusals" },
      chatgpt: { help: "Move Codex's ChatGPT login into the keyring" },
      ...CHANGE,
    },
    examples: [
      "setup",
      "setup codex --skill",
      "setup openclaw",
      "setup codex --scope user --chatgpt",
      "setup claude-code --scope user",
    ],
    load: async () => (await import("./commands/setup.ts")).setup,
  }, {
    name: "import",
    summary: "Move the keys in a .env file to the keyring",
    details: "It shows its plan, adds the routes and listeners, and leaves dummies in FILE, which is .env by default.",
    args: [{ name: "FILE", optional: true, complete: "file" }],
    flags: {
      services: { value: "LIST", repeats: true, help: "The services that AWS keys may sign for, such as s3,sts" },
      regions: { value: "LIST", repeats: true, help: "Their regions (default AWS_REGION in the file)" },
      ...LIMIT_FLAGS,
      ...CHANGE,
    },
    examples: ["import", "import .env.local --yes"],
    load: async () => (await import("./commands/import.ts")).importSecrets,
  }, {
    name: "run",
    summary: "Run a program through the proxy",
    details: "It uses the running proxy, or starts one for as long as the program runs.",
    args: [{ name: "COMMAND", rest: true, complete: "file" }],
    flags: {
      isolate: { help: "Run it in a sandbox, away from your keyring, logins and secret files" },
      workspace: {
        value: "NAME",
        complete: "workspace",
        help: "Isolate it in a clone, whose work returns as a branch",
      },
      publish: { value: "PORT", repeats: true, help: "With --isolate: open a port inside to this machine" },
      connect: { value: "PORT", repeats: true, help: "With --isolate: let it reach this port on this machine" },
      "dry-run": { help: "With --isolate: print what it could see, write and reach, and run nothing" },
      "log-level": LOG_LEVEL,
      ...INSTANCE,
    },
    examples: [
      "run -- curl https://api.openai.com/v1/models",
      "run --isolate --publish 3000 -- npm run dev",
      "run --workspace fix-login -- codex",
    ],
    load: () => Promise.resolve(runEitherWay),
  }, {
    name: "env",
    summary: "Print the variables that send a client through the proxy",
    details: 'Load them with: eval "$(cordon env)"',
    flags: {
      format: { value: "FORMAT", complete: ["shell", "fish", "dotenv", "json"], help: "The syntax" },
      ...REPORT,
    },
    examples: ["env", "env --format fish | source"],
    load: async () => (await import("./commands/env.ts")).env,
  }, {
    name: "doctor",
    summary: "Check the setup, and say how to mend it",
    details: "It reads every secret once. The exit code is 1 if a check fails.",
    flags: REPORT,
    examples: ["doctor"],
    load: async () => (await import("./commands/doctor.ts")).doctor,
  }],

  "Workspaces": [{
    name: "workspace list",
    summary: "List the clones that `run --workspace` has made",
    flags: REPORT,
    examples: ["workspace list --json"],
    load: async () => (await import("./commands/workspace.ts")).list,
  }, {
    name: "workspace fetch",
    summary: "Put a workspace's work on the branch cordon/NAME",
    details: "Each run does this when it ends. Use it during a run, or after one was killed.",
    args: [{ name: "NAME", complete: "workspace" }],
    flags: INSTANCE,
    examples: ["workspace fetch fix-login"],
    load: async () => (await import("./commands/workspace.ts")).fetch,
  }, {
    name: "workspace remove",
    summary: "Delete a workspace, and keep its branch",
    details: "It refuses if the workspace has work that the project lacks. Files that git ignores do not count.",
    args: [{ name: "NAME", complete: "workspace" }],
    flags: { force: { short: "f", help: "Drop such work too" }, ...INSTANCE },
    examples: ["workspace remove fix-login"],
    load: async () => (await import("./commands/workspace.ts")).remove,
  }],

  "The proxy": [{
    name: "start",
    summary: "Run the proxy in the foreground",
    details: "SIGHUP reloads the config. SIGINT and SIGTERM wait briefly for requests, and stop.",
    flags: {
      "log-level": LOG_LEVEL,
      "log-format": { value: "FORMAT", complete: LOG_FORMATS, help: "How lines are logged" },
      ...INSTANCE,
    },
    examples: ["start", "start --scope user --log-level warn"],
    load: async () => (await import("./commands/start.ts")).start,
  }, {
    name: "wait",
    summary: "Wait until the proxy is ready",
    flags: { timeout: { value: "SECONDS", help: "When to give up (default 60)" }, ...INSTANCE },
    examples: ["wait && npm run dev"],
    load: async () => (await import("./commands/wait.ts")).wait,
  }, {
    name: "status",
    summary: "Show whether the proxy is running",
    details: "The exit code is 3 if it is not.",
    flags: { quiet: { short: "q", help: "Print nothing, and only set the exit code" }, ...REPORT },
    examples: ["status --json"],
    load: async () => (await import("./commands/status.ts")).status,
  }, {
    name: "status list",
    summary: "List every instance and its service",
    flags: { json: REPORT.json! },
    examples: ["status list"],
    load: async () => (await import("./commands/status_list.ts")).statusList,
  }, {
    name: "reload",
    summary: "Apply the config without dropping a connection",
    details: "If the config or a secret is at fault, the old config stays in force.",
    flags: INSTANCE,
    examples: ["reload"],
    load: async () => (await import("./commands/reload.ts")).reload,
  }, {
    name: "stop",
    summary: "Stop the proxy",
    flags: INSTANCE,
    examples: ["stop"],
    load: async () => (await import("./commands/stop.ts")).stop,
  }, {
    name: "logs",
    summary: "Show what clients did, from the audit file",
    flags: {
      follow: { short: "f", help: "Go on printing new records" },
      denied: { help: "Only what was refused" },
      route: { value: "NAME", complete: "entry", help: "Only this route or listener" },
      tail: { short: "n", value: "COUNT", help: "Only the last COUNT records" },
      ...REPORT,
      json: { help: "Print a line of JSON for each record" },
    },
    examples: ["logs --denied", "logs --follow --route openai"],
    load: async () => (await import("./commands/logs.ts")).logs,
  }],

  "Asking": [{
    name: "watch",
    summary: "Show traffic live, and answer questions",
    details: "While it runs, a request that needs your answer waits up to two minutes for it.",
    flags: INSTANCE,
    examples: ["watch"],
    load: async () => (await import("./commands/watch.ts")).watch,
  }, {
    name: "pending",
    summary: "List the questions, and the hosts that were refused",
    flags: REPORT,
    examples: ["pending --json"],
    load: async () => (await import("./commands/asking.ts")).pending,
  }, {
    name: "allow",
    summary: "Allow a pending request, or a host",
    details: "An ID is shown and allowed once. A host is added to egress.allow. With no terminal, it needs --yes.",
    args: [{ name: "ID|HOST" }],
    flags: { always: { help: "With an ID: write it to the config, and reload" }, ...CHANGE },
    examples: ["allow kqmz1", "allow kqmz1 --always", "allow pypi.org"],
    load: async () => (await import("./commands/asking.ts")).allow,
  }, {
    name: "deny",
    summary: "Refuse a pending request",
    details: "It also takes back an allowance that has not been used.",
    args: [{ name: "ID" }],
    flags: INSTANCE,
    examples: ["deny kqmz1"],
    load: async () => (await import("./commands/asking.ts")).deny,
  }],

  "Routes, listeners and secrets": [
    ...entryCommands("route", {
      flags: LIMIT_FLAGS,
      args: [{ name: "PRESET", optional: true, complete: Object.keys(PRESETS) }],
      examples: [
        "route add openai --limited",
        "route add github --op op://Work/GitHub/token --cache-ttl 5m",
        "route add aws --services s3,sts --regions eu-west-1",
        "route add --name maps --host maps.example.com --auth-type query --param key",
      ],
    }, "route edit github --methods GET --paths '/repos/acme/**'"),
    {
      name: "route test",
      summary: "Show what would happen to a request, without sending it",
      details: "It assumes a valid token and looks no name up. The exit code is 1 if the request would be refused.",
      args: [{ name: "METHOD" }, { name: "URL" }],
      flags: {
        header: { short: "H", value: "LINE", repeats: true, help: "A header of the request" },
        body: { value: "FILE", complete: "file", help: "The request's body, for rules to read; - is stdin" },
        ...REPORT,
      },
      examples: [
        "route test DELETE https://api.github.com/repos/acme/app",
        "route test POST https://api.github.com/graphql --body query.json",
      ],
      load: async () => (await import("./commands/route_explain.ts")).routeTest,
    },
    ...entryCommands("listener", {
      details:
        "Without --upstream, it takes the database's URL from a hidden prompt or stdin, and stores its password.",
      examples: [
        "listener add < url.txt",
        "listener add --name db --port 15432 --upstream db.example.com:5432 --username app",
      ],
    }, "listener edit db --require-token"),
    {
      name: "secret set",
      summary: "Store a secret in the OS keyring",
      details:
        "NAME is a route, a listener or else a keyring account. The value comes from a hidden prompt or stdin. " +
        "It asks before it replaces a secret that another project uses.",
      args: [{ name: "NAME", complete: "entry" }],
      flags: { ...SECRET_FLAGS, ...CHANGE },
      examples: ["secret set openai", "secret set openai < key.txt"],
      load: async () => (await import("./commands/secret.ts")).set,
    },
    {
      name: "secret delete",
      summary: "Delete a secret from the OS keyring",
      args: [{ name: "NAME", complete: "entry" }],
      flags: { ...SECRET_FLAGS, ...CHANGE },
      examples: ["secret delete openai"],
      load: async () => (await import("./commands/secret.ts")).remove,
    },
    {
      name: "config convert",
      summary: "Write a YAML config out as TOML, which can be edited",
      flags: INSTANCE,
      examples: ["config convert --config cordon.yaml"],
      load: async () => (await import("./commands/config_convert.ts")).convert,
    },
  ],

  "Access": [{
    name: "approve",
    summary: "Review what changed in the config, and accept it",
    details: "From the first approval on, Cordon refuses a config that has changed until it is approved again.",
    flags: CHANGE,
    examples: ["approve", "approve --yes"],
    load: async () => (await import("./commands/approve.ts")).approve,
  }, {
    name: "token list",
    summary: "List the proxy tokens, without their values",
    flags: REPORT,
    examples: ["token list"],
    load: async () => (await import("./commands/token.ts")).list,
  }, {
    name: "token rotate",
    summary: "Replace a token, or all of them",
    details: "It applies at once, to open connections too. Agents that hold the token are given the new one.",
    args: [{ name: "NAME", optional: true, complete: "token" }],
    flags: { all: { help: "Every token, as with no NAME" }, ...CHANGE },
    examples: ["token rotate", "token rotate codex"],
    load: async () => (await import("./commands/token.ts")).rotate,
  }, {
    name: "token revoke",
    summary: "Withdraw a token",
    details: "It applies at once, to open connections too. `cordon token rotate NAME` issues a new one.",
    args: [{ name: "NAME", complete: "token" }],
    flags: CHANGE,
    examples: ["token revoke codex"],
    load: async () => (await import("./commands/token.ts")).revoke,
  }, {
    name: "integration disable",
    summary: "Undo an agent's setup",
    details: "It takes out what setup put in, keeps your later edits, and revokes the agent's token.",
    args: [AGENT],
    flags: CHANGE,
    examples: ["integration disable codex"],
    load: async () => (await import("./commands/integration.ts")).disable,
  }],

  "The system": [
    serviceCommand("install", "Run the proxy in the background, from login on"),
    serviceCommand("uninstall", "Stop and remove the service"),
    serviceCommand("start", "Start the service"),
    serviceCommand("stop", "Stop the service until the next login"),
    {
      name: "trust",
      summary: "Add the CA to the OS trust store",
      details: "Only clients that ignore the variables of `cordon env` need this, such as gh on macOS.",
      flags: CHANGE,
      examples: ["trust"],
      load: async () => (await import("./commands/trust.ts")).trust,
    },
    {
      name: "untrust",
      summary: "Take the CA out of the OS trust store",
      flags: CHANGE,
      examples: ["untrust"],
      load: async () => (await import("./commands/trust.ts")).untrust,
    },
    {
      name: "completions",
      summary: "Print a shell's completion script",
      args: [{ name: "SHELL", complete: ["bash", "zsh", "fish"] }],
      examples: ["completions fish > ~/.config/fish/completions/cordon.fish"],
      load: async () => (await import("./commands/completions.ts")).completions(COMMANDS),
    },
    {
      name: "__isolated",
      summary: "Be the relay inside a sandbox",
      hidden: true,
      args: [{ name: "SOCKETS" }],
      load: async () => {
        const { runInside } = await import("../isolation/inside/main.ts");
        return (input) => runInside(input.args[0]!);
      },
    },
    {
      name: "__proxy",
      summary: "Be the proxy that isolated runs share",
      hidden: true,
      flags: { "log-level": LOG_LEVEL, ...INSTANCE },
      load: async () => (await import("./commands/shared_proxy.ts")).sharedProxy,
    },
    {
      name: "__names",
      summary: "Print names for the completion scripts",
      hidden: true,
      args: [{ name: "KIND" }, { name: "WORDS", rest: true, optional: true }],
      load: async () => (await import("./commands/names.ts")).names,
    },
  ],
};

export const COMMANDS: readonly Command[] = Object.values(SECTIONS).flat();
