// Files as version 0.1.0 wrote them. Later releases must open them, so add to these and never change them.

import { deepEqual, equal, match } from "node:assert/strict";
import { Sandbox } from "./support/sandbox.ts";

const TOKENS = `version = 1

[[tokens]]
name = "default"
value = "cordon_0123"
created = "2026-12-20T00:00:00.000Z"
`;

const RECORD = '{"time":"2026-12-20T00:00:00.000Z","kind":"request","route":"api","token":"default","method":"GET",' +
  '"host":"a.test","port":443,"path":"/x","decision":"inject","reason":"matches route api","status":200,' +
  '"bytes_in":1,"bytes_out":2,"duration_ms":3}\n';

Deno.test("the tokens, audit records, instances and agent records of version 0.1.0 still open", async () => {
  await using box = new Sandbox();
  const base = `${box.home}/.config/cordon`;
  const config = box.write(`${base}/cordon.toml`, 'listen = 6790\n[audit]\npath = "user/audit.jsonl"\n');
  box.write(`${base}/user/tokens.toml`, TOKENS);
  box.write(`${base}/user/audit.jsonl`, RECORD);
  box.write(`${base}/instances/0123456789abcdef.json`, JSON.stringify({ config, namespace: "user", port: 6790 }));
  box.write(`${base}/services/mine`, config);
  const file = box.write(`${box.home}/.claude/settings.json`, '{"env": {"NO_PROXY": "ours", "MINE": "1"}}');
  box.write(`${file}.cordon.bak`, '{"env": {"NO_PROXY": "theirs"}}');
  const edit = { written: { NO_PROXY: "ours" } };
  const record = {
    name: "claude-code",
    config,
    file,
    mode: 420,
    madeFolder: false,
    ...edit,
    companions: [],
    ignores: [],
  };
  box.write(`${base}/user/integrations.json`, JSON.stringify({ version: 1, integrations: [record] }));

  equal((await box.json("env --scope user")).HTTPS_PROXY, "http://user:cordon_0123@127.0.0.1:6790");
  equal(await box.ok("logs --scope user --json"), RECORD);
  match(await box.ok("status list"), /user +stopped +6790 +- +mine/);
  await box.ok("integration disable claude-code --scope user");
  deepEqual(JSON.parse(box.read(file)), { env: { NO_PROXY: "theirs", MINE: "1" } });
});
