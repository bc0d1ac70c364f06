// A plan as a Seatbelt profile. Of two rules for one operation the later wins, but an allowed wildcard does not undo a
// denied operation, so allows and denials of files name the same operations.

import { isWithin } from "../../base/links.ts";
import { dirname } from "../../base/paths.ts";
import type { RunFolders } from "../backend.ts";
import { pinnedFolders, type Plan } from "../plan/plan.ts";

/** Not the keychain, the pasteboard, Launch Services, trustd, DNS or 1Password. */
const SERVICES = [
  ..."system.opendirectoryd.libinfo system.opendirectoryd.membership system.notification_center".split(" "),
  ..."system.logger logd bsd.dirhelper PowerManagement.control FSEvents SystemConfiguration.configd".split(" "),
  // These answer only for the preferences that the profile allows.
  ..."cfprefsd.agent cfprefsd.daemon".split(" "),
];
/** Not `kern.proc.all` and `kern.procargs2`, which list other processes and show their environments. */
const SYSCTLS = [
  ..."argmax boottime hostname maxfiles maxfilesperproc maxproc ngroups secure_kernel usrstack64 version".split(" "),
  ..."osproductversion osrelease ostype osvariant_status osversion iossupportversion bootargs".split(" "),
].map((name) => `kern.${name}`);
const DEVICES = ["null", "zero", "random", "urandom", "tty", "ptmx", "dtracehelper"].map((name) => `/dev/${name}`);
/** Links into /dev/fd. A link needs a rule of its own. */
const STREAMS = ["stdin", "stdout", "stderr"].map((name) => `(literal "/dev/${name}")`);
const TIOCSTI = 0x80017472;

const BASE = `(version 1)
(deny default)
(allow process-exec process-fork)
(deny process-info*)
(allow process-info* (target same-sandbox))
(allow signal (target same-sandbox))
(allow ipc-posix-sem ipc-posix-shm pseudo-tty)
(allow iokit-open (iokit-registry-entry-class "RootDomainUserClient"))
(allow sysctl-read (sysctl-name-prefix "hw.") (sysctl-name-prefix "machdep.cpu.") (sysctl-name-prefix "net.routetable.")
  (sysctl-name-prefix "kern.proc.pid.") (sysctl-name "vm.loadavg" "sysctl.proc_cputype" ${
  SYSCTLS.map((name) => `"${name}"`).join(" ")
}))
(allow mach-lookup ${SERVICES.map((name) => `(global-name "com.apple.${name}")`).join(" ")})
(allow user-preference-read (preference-domain "com.apple.dt.Xcode") (preference-domain "kCFPreferencesAnyApplication"))
(allow system-socket (socket-domain AF_UNIX))
(allow file-read* (literal "/"))
(allow file-read-metadata (literal "/dev"))
(allow file-read* file-write-data ${STREAMS.join(" ")})
(allow file-read* file-write* file-ioctl (subpath "/dev/fd") ${DEVICES.map((path) => `(literal "${path}")`).join(" ")})
(allow file-read* file-write* file-ioctl
  (require-all (regex #"^/dev/ttys[0-9]+$") (extension "com.apple.sandbox.pty")))`;

// F_MAKECOMPRESSED and F_TRANSFEREXTENTS change a file through a descriptor that is only open for reading.
const LAST = `(deny file-ioctl (ioctl-command ${TIOCSTI}))
(deny system-fcntl (fcntl-command 80 110))`;

export interface Profile {
  readonly text: string;
  /** Paths are passed as parameters, so that none can be read as part of the profile. */
  readonly parameters: Readonly<Record<string, string>>;
}

export interface ProfileOptions extends Pick<RunFolders, "sockets"> {
  /** The program's own folder for temporary files. */
  readonly temporary: string;
  /** The terminal that the program inherits. The user's other terminals stay out of reach. */
  readonly terminals: readonly string[];
}

export function seatbeltProfile(plan: Plan, { sockets, temporary, terminals }: ProfileOptions): Profile {
  const { rules, links, ports, publish } = plan;
  const names = new Map<string, string>();
  const param = (path: string): string => {
    if (!names.has(path)) names.set(path, `P${names.size}`);
    return `(param "${names.get(path)}")`;
  };
  const [reading, writing] = ["file-read* file-map-executable", "file-write*"];
  const files = [...rules, { path: sockets, access: "read" }, { path: temporary, access: "write" }];
  const shown = files.filter(({ access }) => access !== "none").map(({ path }) => path);
  const onTheWay = new Set([...shown.map(dirname), ...links.map(({ path }) => path)].flatMap(withParents));

  const lines = [
    BASE,
    ...terminals.map((path) => `(allow file-read* file-write* file-ioctl (literal ${param(path)}))`),
    ...files.flatMap(({ path, access }) => [
      `(${access === "none" ? "deny" : "allow"} ${reading} (subpath ${param(path)}))`,
      `(${access === "write" ? "allow" : "deny"} ${writing} (subpath ${param(path)}))`,
    ]),
    ...rules.filter(({ path, access }) => access === "write" && isWithin(path, "/dev"))
      .map(({ path }) => `(allow file-ioctl (subpath ${param(path)}))`),
    ...[...onTheWay].map((path) => `(allow file-read-metadata (literal ${param(path)}))`),
    ...[...pinnedFolders(rules), ...shown].map((path) => `(deny file-write-unlink (literal ${param(path)}))`),
    `(allow network-outbound (remote unix-socket (subpath ${param(sockets)})))`,
    `(allow network-bind network-inbound (local unix-socket (subpath ${param(temporary)})))`,
    `(allow network-outbound (remote unix-socket (subpath ${param(temporary)})))`,
    ...[...ports.map(({ port }) => port), ...publish]
      .map((port) => `(allow network-outbound (remote ip "localhost:${port}"))`),
    ...publish.map((port) => `(allow network-bind network-inbound (local ip "localhost:${port}"))`),
    LAST,
  ];
  return {
    text: `${lines.join("\n")}\n`,
    parameters: Object.fromEntries([...names].map(([path, name]) => [name, path])),
  };
}

function withParents(path: string): string[] {
  return path === "/" ? [] : [path, ...withParents(dirname(path))];
}
