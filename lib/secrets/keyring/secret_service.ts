import { findProgram, type Output, run } from "../../base/subprocess.ts";
import { type Keyring, type KeyringEntry, NoKeyringError } from "./backend.ts";
import { SecretError } from "../secret.ts";
import type { SourceContext } from "../sources/source.ts";

// secret-tool keeps only the start of a longer value, and still exits with 0.
const MAX_VALUE = 8191;

/** The Secret Service of Linux desktops, through `secret-tool`. */
export const secretService: Keyring = {
  program: "secret-tool",

  async read(entry, context) {
    const found = await secretTool(["lookup"], entry, context);
    if (found.code === 0) return found.stdout;
    // A locked entry fails just as a missing one does, but a search still lists it.
    const { stdout } = await secretTool(["search"], entry, context);
    stdout.fill(0);
    if (stdout.length > 0) throw locked();
    return undefined;
  },

  async write(entry, value, context) {
    if (value.length > MAX_VALUE) {
      throw new SecretError(`the keyring holds at most ${MAX_VALUE} bytes`, "Use a file or 1Password for this secret.");
    }
    await secretTool(["store", `--label=${entry.service}: ${entry.account}`], entry, { ...context, input: value });
  },

  async remove(entry, context) {
    await secretTool(["clear"], entry, context);
  },
};

function locked(): SecretError {
  return new SecretError("the keyring is locked", "Unlock it, for example by logging in to the desktop.", {
    wholeSource: true,
  });
}

async function secretTool(
  command: string[],
  { service, account }: KeyringEntry,
  context: SourceContext & { input?: Uint8Array },
): Promise<Output> {
  if (!findProgram("secret-tool")) {
    throw new NoKeyringError("secret-tool was not found", "Install it (libsecret-tools on Debian and Ubuntu).");
  }
  // Names that are not ASCII need a UTF-8 locale, and the messages matched below need English.
  const env = { ...context.env, LC_ALL: "C.UTF-8" };
  const argv = ["secret-tool", ...command, "--", "service", service, "username", account];
  const output = await run(argv, { ...context, env });
  if (output.code === 0 || output.stderr === "") return output;
  if (output.stderr.includes("locked collection")) throw locked();
  throw new NoKeyringError(
    "the keyring cannot be reached",
    "Start a Secret Service such as gnome-keyring in this session, or use another secret source.",
    { detail: output.stderr.split("\n")[0] },
  );
}
