import { formatToml } from "../../lib/config/toml.ts";
import { background, freePort } from "../../tests/support/programs.ts";
import { alternate, median, ROUNDS, timed } from "../load.ts";
import { number, row, table, target } from "../report.ts";
import { rig } from "../rig.ts";

const [FOLDERS, FILES] = [200, 100];

/** One commit of 20,000 files of about 2 KB, packed as a clone's would be. */
async function makeRepository(cwd) {
  for (let file = 0; file < FOLDERS * FILES; file++) {
    const lines = Array.from(
      { length: 40 },
      (_, line) => `export const value${line} = ${file} * ${line} + 1234567890123;\n`,
    );
    rig.write(`${cwd}/src/${file % FOLDERS}/${file}.js`, lines.join(""));
  }
  const commit = "git -c gc.auto=0 -c user.name=Ada -c user.email=ada@example.com commit -qm first";
  await rig.must(["sh", "-ec", `git init -q; git add -A; ${commit}; git repack -qad`], { cwd });
}

/** Making a workspace, starting in it again, and fetching its work, on a large repository with the proxy running. */
export async function workspaces() {
  const folder = `${rig.root}/workspaces`;
  const cwd = `${folder}/project`;
  rig.write(`${cwd}/cordon.toml`, formatToml({ listen: freePort() }));
  await makeRepository(cwd);
  await using _cordon = background([...rig.command, "start", "--log-level", "error"], rig.options({ cwd }));
  await rig.ok("wait", { cwd });

  /** The ms until the program begins, and from its last line until Cordon has ended. */
  const run = async (flags, script = ":") => {
    const began = Date.now();
    const said = await rig.ok(["run", ...flags, "sh", "-ec", `date +%s%3N; ${script}; date +%s%3N`], { cwd });
    const [first, last] = said.split("\n").map(Number);
    return { start: first - began, exit: Date.now() - last };
  };
  const inWorkspace = ["--workspace", "w"];
  const change = "for n in 0 1 2 3 4 5 6 7 8 9; do echo >>src/$n/$n.js; done";
  const exits = [];
  const best = (rounds, contenders) => alternate(rounds, contenders, (measure) => measure(), Math.min);

  const { clone, making } = await best(Math.min(ROUNDS, 5), {
    async clone() {
      const ms = await timed(() => rig.must(["git", "clone", "-q", "--no-local", cwd, `${folder}/clone`]));
      await rig.must(["rm", "-rf", `${folder}/clone`]);
      return ms;
    },
    async making() {
      const { start, exit } = await run(inWorkspace, change);
      exits.push(exit);
      await rig.ok("workspace remove w --force", { cwd });
      await rig.must(["git", "branch", "-qD", "cordon/w"], { cwd });
      return start;
    },
  });
  const { isolated, later } = await best(ROUNDS, {
    isolated: async () => (await run(["--isolate"])).start,
    async later() {
      const { start, exit } = await run(inWorkspace, change);
      exits.push(exit);
      return start;
    },
  });
  // Exits differ from one workspace to the next, since git rereads the files from the same second as its index.
  const [ratio, more, exit] = [making.best / clone.best, later.best - isolated.best, median(exits)];

  table("Workspaces, on 20,000 files", "ms");
  row("`git clone --no-local`", number(clone.best));
  row("Making a workspace, until the program starts", number(making.best));
  row("A start with `--isolate`", number(isolated.best));
  row("A later start in the workspace", number(later.best));
  row("An exit with ten changed files, the best", number(Math.min(...exits)));
  row("The same, the median", number(exit));
  row("The same, the worst", number(Math.max(...exits)));
  target("Making a workspace, against a clone", {
    measured: `${ratio.toFixed(2)} x`,
    goal: "at most 1.5 x",
    met: ratio <= 1.5,
  });
  target("A later start, against `--isolate`", {
    measured: `${number(more)} ms more`,
    goal: "at most 150 ms more",
    met: more <= 150,
  });
  target("A workspace's median exit", { measured: `${number(exit)} ms`, goal: "at most 1,000 ms", met: exit <= 1000 });
}
