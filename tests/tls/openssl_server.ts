import { background, eventually, freePort } from "../support/programs.ts";

/** Starts `openssl s_server`, which serves what rustls will not, and answers any GET with a page. */
export async function opensslServer(box, { path }, ...flags) {
  const port = freePort();
  const argv = ["openssl", "s_server", "-www", "-accept", `127.0.0.1:${port}`, "-cert", path, "-key", `${path}.key`];
  const server = box.cleanup.use(background([...argv, ...flags]));
  await eventually(() => server.output.includes("ACCEPT"), () => server.output);
  return { port };
}
