import { project } from "../support.ts";

export const AUTHOR = "[user]\nname = Ada\nemail = ada@example.com\n[init]\ndefaultBranch = main\n";

/** A project that is a git repository with one commit, which has the file `a`. */
export async function repository(config = {}) {
  const rig = await project(config);
  rig.write(`${rig.home}/.gitconfig`, AUTHOR);
  rig.write(".gitignore", "/key\n/certs\n/*.pem\n/cordon.toml\n.env\nnode_modules\n");
  rig.write("a", "one\n");
  rig.sh = async (script, options = {}) => (await rig.must(["sh", "-ec", script], options)).trim();
  await rig.sh("git init -q; git add -A; git commit -qm first");
  const line = (name, script) => ["run", "--workspace", name, "--", "sh", "-ec", script];
  rig.tryIn = (name, script, options = {}) => rig.cordon(line(name, script), options);
  rig.runIn = (name, script, options = {}) => rig.ok(line(name, script), options);
  rig.spawnIn = (name, script) => rig.spawn(line(name, script));
  return rig;
}
