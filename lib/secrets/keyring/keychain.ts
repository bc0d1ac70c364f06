import { utf8 } from "../../base/bytes.ts";
import { type Output, run } from "../../base/subprocess.ts";
import type { Keyring, KeyringEntry } from "./backend.ts";
import { SecretError } from "../secret.ts";

// `security -i` cuts a longer line, runs the first part and echoes the rest.
const MAX_LINE = 4094;
const LOCKED = 36;
const NOT_FOUND = 44;
const CANCELLED = 128;
const FAILURES: Readonly<Record<number, string>> = {
  [LOCKED]: "the keychain is locked",
  51: "the keychain refused access",
  [CANCELLED]: "the keychain prompt was cancelled",
};

/** The macOS keychain, through `security`. */
export const keychain: Keyring = {
  program: "security",

  async read(entry, context) {
    // With -w, a value that is not plain ASCII comes out as hex with nothing to say so. -g marks it.
    const output = await run(["security", "find-generic-password", ...naming(entry), "-g"], context);
    if (output.code === NOT_FOUND) return undefined;
    check(output);
    const printed = /^password:(?: 0x([0-9A-F]+).*| "(.*)"| ?)$/m.exec(output.stderr);
    if (!printed) throw new SecretError("security printed no password", "Check the entry in Keychain Access.");
    return printed[1] ? Uint8Array.fromHex(printed[1]) : utf8(printed[2] ?? "");
  },

  async write({ service, account }, value, context) {
    // On stdin, so that the value is in no process's arguments.
    const input = utf8(`add-generic-password -U -s ${quote(service)} -a ${quote(account)} -X ${value.toHex()}\n`);
    if (input.length > MAX_LINE + 1) {
      throw new SecretError(
        "the keychain tool takes only about 2,000 bytes",
        "Use a file or 1Password for this secret.",
      );
    }
    check(await run(["security", "-i"], { ...context, input }));
  },

  async remove(entry, context) {
    check(await run(["security", "delete-generic-password", ...naming(entry)], context));
  },
};

function naming({ service, account }: KeyringEntry): string[] {
  return ["-s", service, "-a", account];
}

function quote(name: string): string {
  if (/[\0\r\n]/.test(name)) throw new SecretError("a keychain name cannot hold a line break", "Pick another name.");
  return `"${name.replace(/["\\]/g, "\\$&")}"`;
}

/** Goes by the exit code alone, since stderr is where `security` prints values. */
function check({ code }: Output): void {
  if (code === 0) return;
  const message = FAILURES[code] ?? `security exited with code ${code}`;
  const wholeSource = code === LOCKED || code === CANCELLED;
  throw new SecretError(message, "Run `security unlock-keychain`, and allow access when asked.", { wholeSource });
}
