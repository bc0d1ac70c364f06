import { shellWord } from "../../lib/base/shell.ts";
import { eventually } from "./programs.ts";

/** Runs a program on a real terminal, in a tmux server of the sandbox's own. */
export async function openTerminal(box, argv) {
  const socket = `${box.root}/tmux-${crypto.randomUUID().slice(0, 8)}`;
  const tmux = (...args) =>
    box.must(["tmux", "-u", "-f", "/dev/null", "-S", socket, ...args], { env: { SHELL: "/bin/sh" } });
  // The trap keeps Ctrl-C from ending the shell before it has reported.
  const line = `trap : INT; ${argv.map(shellWord).join(" ")}; echo "[exit $?]"; exec sleep 600`;
  await tmux("new-session", "-d", "-x", "200", "-y", "100", line);
  box.cleanup.defer(() => tmux("kill-server"));

  let screen = "";
  const terminal = {
    async see(pattern, { styled = false } = {}) {
      await eventually(
        async () => pattern.test(screen = await tmux("capture-pane", "-p", "-J", ...styled ? ["-e"] : [])),
        () => `no ${pattern} in:\n${screen}`,
      );
      return screen;
    },
    type: (text) => tmux("send-keys", "-l", "--", text),
    press: (...keys) => tmux("send-keys", ...keys),
    /** Waits for a question to be the active one, and answers it. */
    async answer(question, text = "", ...keys) {
      await terminal.see(new RegExp(`◆ +${question}`));
      if (keys.length > 0) await terminal.press(...keys);
      if (text) await terminal.type(text);
      await terminal.press("Enter");
    },
  };
  return terminal;
}
