import { equal } from "node:assert/strict";
import { background, eventually, ROOT } from "../support/programs.ts";
import { DENO_DIR, Sandbox } from "../support/sandbox.ts";

const MANUAL = Deno.readTextFileSync(`${ROOT}/docs/guides/install.md`).split("## The module")[1];
const example = (language) => new RegExp(`\`\`\`${language}\n([^]*?)\`\`\``).exec(MANUAL)[1];

/** A project beside the checkout, as the manual has it. Gives the command that runs its `app.ts`, with no network. */
function projectIn(box, code) {
  Deno.symlinkSync(ROOT, `${box.root}/cordon`);
  box.configure();
  box.write("deno.json", example("json"));
  // With no registry to ask, the versions must come from somewhere.
  box.write("deno.lock", box.read(`${ROOT}/deno.lock`));
  box.env.DENO_DIR = DENO_DIR;
  const apart = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"];
  return [...apart, Deno.execPath(), "run", "-A", "--cached-only", box.write("app.ts", code)];
}

Deno.test("the manual's example of the module runs outside the checkout", async () => {
  await using box = new Sandbox();
  equal(await box.must(projectIn(box, example("ts"))), `http://127.0.0.1:${box.port}\n`);
});

Deno.test("while the module's proxy runs, SIGUSR1 leaves no debugger open and still reaches the program", async () => {
  await using box = new Sandbox();
  const code = `${example("ts")}
    Deno.addSignalListener("SIGUSR1", () => console.log("signalled"));
    // Deno itself listens for the signal only half a second after it starts.
    setTimeout(() => console.log("up"), 700);
    await new Promise(() => {});`;
  const program = box.cleanup.use(background(projectIn(box, code), box.options()));
  await eventually(() => program.output.includes("up\n"), () => program.output);
  program.kill("SIGUSR1");
  await eventually(
    () => /signalled/.test(program.output) && /Debugger listening/.test(program.output),
    () => program.output,
  );
  await eventually(() => !/ 0100007F:240D 00000000:0000 0A /.test(box.read(`/proc/${program.pid}/net/tcp`)));
});
