import { ok } from "node:assert/strict";
import { RUNTIME_FLAGS } from "../../lib/base/runtime_flags.ts";
import { sleep } from "../../lib/base/time.ts";
import { formatToml } from "../../lib/config/toml.ts";
import { background, eventually, exec, freePort, isListening, must, PATH, ROOT } from "./programs.ts";

/** A built executable to test in place of the source. */
export const EXECUTABLE = Deno.env.get("CORDON_TEST_EXECUTABLE");

const COVERAGE = Deno.env.get("DENO_COVERAGE_DIR");

export const DENO_DIR = JSON.parse(
  new TextDecoder().decode(new Deno.Command(Deno.execPath(), { args: ["info", "--json"] }).outputSync().stdout),
).denoDir;

export const FROM_SOURCE = [Deno.execPath(), "run", ...RUNTIME_FLAGS, `${ROOT}/main.ts`];

/** A scratch home and project folder, and the `cordon` command run in them with a cleared environment. */
export class Sandbox {
  cleanup = new AsyncDisposableStack();
  command = EXECUTABLE ? [EXECUTABLE] : FROM_SOURCE;
  port = freePort();

  constructor({ project = "project", home = "home" } = {}) {
    this.root = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "cordon-test-" }));
    // A program that is just ending may still write there, as a shell does its history.
    const remove = () => Deno.remove(this.root, { recursive: true });
    this.cleanup.defer(() => remove().catch(() => sleep(500).then(remove)));
    this.home = `${this.root}/${home}`;
    this.dir = `${this.root}/${project}`;
    this.bin = `${this.root}/bin`;
    for (const folder of [this.home, this.dir, this.bin]) Deno.mkdirSync(folder);
    const folders = PATH.split(":").filter((folder) => !EXECUTABLE || !this.exists(`${folder}/deno`));
    this.env = {
      HOME: this.home,
      PATH: [this.bin, ...folders].join(":"),
      // One cache for the whole run, so that a self-extracting executable unpacks only once.
      ...EXECUTABLE ? { XDG_CACHE_HOME: `${EXECUTABLE}.test-cache` } : { DENO_DIR, DENO_NO_UPDATE_CHECK: "1" },
      ...COVERAGE && { DENO_COVERAGE_DIR: COVERAGE },
    };
  }

  path(name) {
    return name.startsWith("/") ? name : `${this.dir}/${name}`;
  }

  write(name, content, mode = undefined) {
    const path = this.path(name);
    Deno.mkdirSync(path.replace(/\/[^/]*$/, ""), { recursive: true });
    Deno.writeFileSync(path, typeof content === "string" ? new TextEncoder().encode(content) : content, { mode });
    return path;
  }

  read(name) {
    return Deno.readTextFileSync(this.path(name));
  }

  exists(name) {
    try {
      return !!Deno.lstatSync(this.path(name));
    } catch {
      return false;
    }
  }

  mode(name) {
    return Deno.statSync(this.path(name)).mode & 0o777;
  }

  /** Every file under a folder, with its content. */
  files(folder = this.root) {
    const found = {};
    for (const { name, isDirectory, isFile } of Deno.readDirSync(folder)) {
      if (isDirectory && name !== ".git") Object.assign(found, this.files(`${folder}/${name}`));
      if (isFile) found[`${folder}/${name}`] = Deno.readTextFileSync(`${folder}/${name}`);
    }
    return found;
  }

  /** Writes cordon.toml, with a free port and a CA beside it. */
  configure(config = {}) {
    const tls = { enabled: true, ca_cert_path: "certs/ca.pem", ca_key_path: "certs/ca-key.pem", ...config.tls };
    this.write("cordon.toml", formatToml({ listen: this.port, ...config, tls }));
  }

  get ca() {
    return this.path("certs/ca.pem");
  }

  /** The namespace's folder, once something has made it. */
  get state() {
    const projects = `${this.home}/.config/cordon/projects`;
    return `${projects}/${[...Deno.readDirSync(projects)][0].name}`;
  }

  /** Puts executables from tests/fakes on PATH. They keep their state in HOME. */
  fake(...names) {
    for (const name of names) {
      this.write(`${this.bin}/${name}`, Deno.readFileSync(`${ROOT}/tests/fakes/${name}`), 0o755);
    }
  }

  /** The argument lists that a fake has been run with. */
  callsTo(name) {
    const log = `${this.home}/${name}.calls`;
    return this.exists(log) ? this.read(log).trim().split("\n").map((line) => JSON.parse(line)) : [];
  }

  /** From now on, runs the source as if on macOS. */
  pretendMacos() {
    this.command = [Deno.execPath(), "run", "-A", `${ROOT}/tests/support/as_macos.ts`];
    this.env.DENO_DIR = DENO_DIR;
  }

  options({ env = {}, ...rest } = {}) {
    return { cwd: this.dir, ...rest, env: { ...this.env, ...env } };
  }

  exec(argv, options = {}) {
    return exec(argv, this.options(options));
  }

  must(argv, options = {}) {
    return must(argv, this.options(options));
  }

  /** Runs `cordon`. A string is split at spaces. */
  cordon(args, options = {}) {
    return this.exec([...this.command, ...words(args)], options);
  }

  /** Runs `cordon`, which must succeed, and gives its stdout. */
  ok(args, options = {}) {
    return this.must([...this.command, ...words(args)], options);
  }

  async json(args, options = {}) {
    return JSON.parse((await this.cordon([...words(args), "--json"], options)).stdout);
  }

  spawn(args, options = {}) {
    return this.cleanup.use(background([...this.command, ...words(args)], this.options(options)));
  }

  /** Runs `cordon start`, and waits until it is ready. */
  async start(args = [], { port = this.port, ...options } = {}) {
    const proxy = this.spawn(["start", ...words(args)], options);
    await eventually(async () => proxy.ended || (/listening/.test(proxy.output) && await isListening(port)));
    ok(!proxy.ended, `cordon start ended:\n${proxy.output}`);
    return proxy;
  }

  [Symbol.asyncDispose]() {
    return this.cleanup.disposeAsync();
  }
}

function words(args) {
  return typeof args === "string" ? args.split(" ") : args;
}
