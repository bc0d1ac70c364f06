import { background, eventually } from "./programs.ts";

/** Gives a sandbox a real gnome-keyring, on a session bus of its own. */
export async function startKeyring(box) {
  const run = `${box.root}/run`;
  Deno.mkdirSync(run, { mode: 0o700 });
  Object.assign(box.env, { XDG_RUNTIME_DIR: run, DBUS_SESSION_BUS_ADDRESS: `unix:path=${run}/bus` });
  const start = (argv) => box.cleanup.use(background(argv, box.options()));
  start(["dbus-daemon", "--session", "--nofork", `--address=unix:path=${run}/bus`]);
  await eventually(() => box.exists(`${run}/bus`));
  const password = box.write(`${run}/password`, "test-password");
  start(["sh", "-c", 'exec gnome-keyring-daemon --foreground --unlock --components=secrets <"$0"', password]);
  await box.must(["gdbus", "wait", "--session", "--timeout", "20", "org.freedesktop.secrets"]);

  const naming = (service, account) => ["--", "service", service, "username", account];
  return {
    store: (service, account, input) =>
      box.must(["secret-tool", "store", "--label=test", ...naming(service, account)], { input }),
    lookup: async (service, account) => (await box.exec(["secret-tool", "lookup", ...naming(service, account)])).stdout,
    lock: () =>
      box.must([
        ..."gdbus call --session -d org.freedesktop.secrets -o /org/freedesktop/secrets".split(" "),
        ...["-m", "org.freedesktop.Secret.Service.Lock", "['/org/freedesktop/secrets/collection/login']"],
      ]),
  };
}
