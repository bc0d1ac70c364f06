import { CordonError } from "../../base/errors.ts";
import { findProgram } from "../../base/subprocess.ts";
import type { Backend } from "../backend.ts";
import { trustedPath } from "../survey/hazards.ts";
import { KEPT_FOLDERS } from "../survey/home.ts";
import { mountsFor } from "./mounts.ts";
import { seccompFilter } from "./seccomp.ts";
import { browserTrust } from "./system_files.ts";

// No --new-session, which would cut the program off from its terminal. The filter stops it typing into that instead.
const CONFINE = [
  ..."--unshare-user --unshare-pid --unshare-ipc --unshare-uts --unshare-cgroup-try".split(" "),
  ..."--cap-drop ALL --die-with-parent --seccomp 9 --chdir /".split(" "),
];
// Ports 53, 80 and 443 can be opened to the relay only by the owner of its network, so a first stage makes that.
const NETWORK_STAGE = [
  ..."--unshare-user --unshare-net --uid 0 --gid 0 --cap-add ALL --die-with-parent --dev-bind / /".split(" "),
  ...["--", "/bin/sh", "-c", 'echo 0 >/proc/sys/net/ipv4/ip_unprivileged_port_start && exec "$@"', "sh"],
];
/** Root without capabilities may not map itself into a further user namespace, so for nesting it goes by this ID. */
const NOT_ROOT = 1000;

export const bubblewrap: Backend = {
  prepare(plan, folders) {
    const { places, nested, publish, routedPorts, ports } = plan;
    const bwrap = findProgram("bwrap", trustedPath(places));
    if (!bwrap) {
      throw new CordonError(
        "isolation needs bubblewrap, and bwrap was not found",
        "Install it: `sudo apt install bubblewrap`, `sudo dnf install bubblewrap` or `sudo pacman -S bubblewrap`.",
      );
    }
    const input = `${folders.scratch}/seccomp`;
    Deno.writeFileSync(input, seccompFilter(Deno.build.arch, { nested }));
    const { args, ...mounted } = mountsFor(plan, folders);
    const [uid, gid] = nested && Deno.uid() === 0 ? [NOT_ROOT, NOT_ROOT] : [Deno.uid(), Deno.gid()];
    const sandbox = [...CONFINE, "--uid", `${uid}`, "--gid", `${gid}`, ...args, "--"];
    const taken = [...publish, ...ports.map(({ port }) => port)];
    const oneStage = { argv: [bwrap, "--unshare-net", ...sandbox], input };
    const twoStages = {
      argv: [bwrap, ...NETWORK_STAGE, bwrap, ...sandbox],
      input,
      transparentPorts: [...new Set([80, 443, ...routedPorts])].filter((port) => !taken.includes(port)),
    };
    const caution = "this system does not let bubblewrap nest, so only clients that obey HTTPS_PROXY can connect";
    return {
      // What Cordon runs for itself uses no network.
      attempts: plan.captured ? [oneStage] : [twoStages, { ...oneStage, caution }],
      home: places.home,
      links: Object.keys(KEPT_FOLDERS)
        .map((name) => ({ path: `${places.home}/${name}`, target: `${places.state}/home/${name}` })),
      homeFiles: browserTrust(places.home),
      env: {},
      cache: "/run/cordon-relay",
      ownNetwork: true,
      ...mounted,
    };
  },

  fixFor(complaint) {
    if (/mount proc/i.test(complaint)) {
      return "In Docker, start the container with `--security-opt systempaths=unconfined`, since a masked /proc " +
        "cannot be mounted afresh.";
    }
    if (/RTM_NEWADDR|uid map/i.test(complaint)) {
      return "On Ubuntu 24.04, AppArmor restricts user namespaces. Run `sudo apt install apparmor-profiles`, " +
        "`sudo cp /usr/share/apparmor/extra-profiles/bwrap-userns-restrict /etc/apparmor.d/` and " +
        "`sudo apparmor_parser -r /etc/apparmor.d/bwrap-userns-restrict`.";
    }
    if (/namespace|make \/ slave/i.test(complaint)) {
      return "User namespaces are not allowed here. In Docker, start the container with `--security-opt " +
        "seccomp=unconfined --security-opt apparmor=unconfined --security-opt systempaths=unconfined`. Elsewhere, " +
        "check the sysctls user.max_user_namespaces and kernel.unprivileged_userns_clone. WSL 1 has none.";
    }
    return "See what it was asked for with `cordon run --isolate --dry-run`.";
  },
};
