import { concat, fromUtf8 } from "./bytes.ts";
import { CordonError, ignore, messageOf } from "./errors.ts";
import { isolatedFolders, searchPathWithout } from "./isolated_folders.ts";
import { absolute } from "./paths.ts";
import { after, within } from "./time.ts";

export type Environment = Readonly<Record<string, string>>;

export interface RunOptions {
  /** The child's whole environment. */
  readonly env: Environment;
  readonly input?: Uint8Array | ReadableStream<Uint8Array>;
  readonly timeoutMs?: number;
  /** It is killed if it prints more bytes than this. */
  readonly maxOutput?: number;
  readonly signal?: AbortSignal;
  readonly cwd?: string;
  /** Detach it from the terminal into a process group of its own, so that a kill reaches its children too. */
  readonly group?: boolean;
}

export interface Output {
  readonly code: number;
  readonly stdout: Uint8Array;
  readonly stderr: string;
}

const MAX_OUTPUT = 1 << 20;
const PIPE_GRACE_MS = 250;
const SEARCH_PATH = /^(?:(?:PYTHON|NODE_|GEM_|CLASS|(?:DY)?LD_LIBRARY_)?PATH|(?:PERL5|RUBY)LIB)$/;

/** PATH as the user gave it, for the user's own program. */
export function usersPath(): string {
  return Deno.env.get("PATH") ?? "";
}

/** PATH for the programs that Cordon runs: less the folders that an isolated program has had, and any `more`. */
export function toolPath(more: readonly string[] = []): string {
  return searchPathWithout(usersPath(), [...isolatedFolders(), ...more]);
}

/** The absolute path of an executable, looked up in `path` unless the name holds a slash. */
export function findProgram(name: string, path: string = toolPath()): string | undefined {
  const candidates = name.includes("/") ? [name] : path.split(":").filter(Boolean).map((folder) => `${folder}/${name}`);
  const found = candidates.find((candidate) => {
    try {
      const { isFile, mode } = Deno.statSync(candidate);
      return isFile && (mode! & 0o111) !== 0;
    } catch {
      return false;
    }
  });
  return found && absolute(found);
}

/** Runs a program with no shell, bounded in time and output. Throws if it cannot start or has to be killed. */
export async function run(argv: readonly string[], options: RunOptions): Promise<Output> {
  const { input, timeoutMs = 15_000, maxOutput = MAX_OUTPUT, signal, cwd, group = false } = options;
  const [program = "", ...args] = argv;
  const env = withoutIsolatedFolders(options.env, cwd);
  signal?.throwIfAborted();
  let child: Deno.ChildProcess;
  try {
    const stdio = { stdin: input ? "piped" : "null", stdout: "piped", stderr: "piped" } as const;
    child = new Deno.Command(program, { args, env, clearEnv: true, cwd, detached: group, ...stdio }).spawn();
  } catch (error) {
    const cause = error instanceof Deno.errors.NotFound ? "it was not found" : messageOf(error);
    throw new CordonError(`cannot run ${program}: ${cause}`, "Check that it is installed and on PATH.");
  }

  let killedFor: string | undefined;
  const kill = (reason: string): void => {
    killedFor ??= reason;
    try {
      group ? Deno.kill(-child.pid, "SIGKILL") : child.kill("SIGKILL");
    } catch { /* It has already ended. */ }
  };
  const abort = (): void => kill("was stopped");
  const timer = after(timeoutMs, () => kill(`gave no answer in ${timeoutMs / 1000} s`));
  signal?.addEventListener("abort", abort);

  if (input) feed(child.stdin, input).catch(ignore);
  const readers = [child.stdout.getReader(), child.stderr.getReader()];
  const outputs = Promise.all(readers.map((reader) => collect(reader, maxOutput, () => kill("printed too much"))));
  const { code } = await child.status;
  timer[Symbol.dispose]();
  signal?.removeEventListener("abort", abort);
  // A daemon that the child left behind may hold the pipes open for ever.
  await within<unknown>(PIPE_GRACE_MS, outputs, () => readers.forEach((reader) => reader.cancel().catch(ignore)));
  const [stdout, stderr] = await outputs;
  if (killedFor) throw new CordonError(`${program} ${killedFor}`, "Run it yourself to see what it is doing.");
  return { code, stdout: stdout!, stderr: fromUtf8(stderr!).trim() };
}

/** Throws unless a program succeeded. */
export function expectSuccess({ code, stderr }: Output, what: string, fix: string): void {
  if (code !== 0) throw new CordonError(`${what} failed: ${stderr || `exit code ${code}`}`, fix);
}

/** For PATH, and for the likes of PYTHONPATH. It is done at each start, since a proxy may be older than a sandbox. */
function withoutIsolatedFolders(env: Environment, cwd: string | undefined): Environment {
  const folders = isolatedFolders();
  return Object.fromEntries(
    Object.entries(env).map((
      [name, value],
    ) => [name, SEARCH_PATH.test(name) ? searchPathWithout(value, folders, cwd) : value]),
  );
}

async function feed(stdin: WritableStream<Uint8Array>, input: Uint8Array | ReadableStream<Uint8Array>): Promise<void> {
  if (!(input instanceof Uint8Array)) return await input.pipeTo(stdin);
  const writer = stdin.getWriter();
  await writer.write(input);
  await writer.close();
}

async function collect(
  reader: ReadableStreamDefaultReader<Uint8Array>,
  limit: number,
  onExcess: () => void,
): Promise<Uint8Array> {
  const parts: Uint8Array[] = [];
  let size = 0;
  for (let next = await reader.read(); !next.done; next = await reader.read()) {
    size += next.value.length;
    if (size > limit) onExcess();
    else parts.push(next.value);
  }
  const whole = concat(parts);
  for (const part of parts) part.fill(0);
  return whole;
}
