import { deepEqual, equal, match } from "node:assert/strict";
import { startKeyring } from "../support/keyring.ts";
import { Sandbox } from "../support/sandbox.ts";
import { openTerminal } from "../support/terminal.ts";

const [THEIRS, OURS] = ["a", "b"].map((letter) => `gsk_${`${letter}1B2c3D4`.repeat(6)}`);
const NAMED = /keyring:cordon\/groq is used by \S+\/first\/cordon.toml/;

Deno.test("a key that one project imported outlasts every command in another, until the user says yes", async (t) => {
  await using box = new Sandbox();
  const keyring = await startKeyring(box);
  const held = () => keyring.lookup("cordon", "groq");
  // Never set up or started, so the import alone makes it known.
  const first = box.write(`${box.root}/first/cordon.toml`, "listen = 1\n");
  box.write(`${box.root}/first/.env`, `GROQ_API_KEY=${THEIRS}\n`);
  await box.ok("import --yes", { cwd: `${box.root}/first` });
  box.configure();
  await box.ok("route add groq");

  await t.step("with no terminal, it is refused, even while the other config is broken", async () => {
    const refused = async (command) => {
      const { code, stderr } = await box.cordon(command, { input: OURS });
      match(stderr, NAMED);
      deepEqual([code, await held()], [1, THEIRS]);
      return stderr;
    };
    await refused("secret delete groq");
    const text = box.read(first);
    box.write(first, `${text}\n[oops`);
    match(await refused("secret set groq"), /cordon route edit groq --account groq-project-\w+/);
    box.write(first, text);

    box.write(".env", `GROQ_API_KEY=${OURS}\n`);
    match((await box.cordon("import --yes")).stderr, /has another secret/);
    await box.ok("secret set groq", { input: THEIRS });
    equal(await held(), THEIRS);
  });

  await t.step("on a terminal, the usual answer is no", async () => {
    const terminal = await openTerminal(box, [...box.command, "secret", "set", "groq"]);
    await terminal.answer("Secret for", OURS);
    await terminal.answer("Replace it anyway");
    match((await terminal.see(/\[exit 1\]/)).replaceAll("\n", ""), NAMED);
    equal(await held(), THEIRS);
  });

  await t.step("--yes still names the project, and one that is gone needs no yes", async () => {
    match((await box.cordon("secret set groq --yes", { input: OURS })).stderr, NAMED);
    equal(await held(), OURS);
    Deno.removeSync(first);
    await box.ok("secret delete groq");
    equal(await held(), "");
  });
});
