import { deepEqual, equal } from "node:assert/strict";
import { FileChanges } from "../../lib/base/files.ts";
import { codex } from "../../lib/agents/codex/codex.ts";
import { addIgnores, removeIgnores } from "../../lib/project/git_ignore.ts";
import { decodeUsersText, encodeUsersText } from "../../lib/base/users_text.ts";
import { fc, holds, textOf } from "../support/properties.ts";
import { Sandbox } from "../support/sandbox.ts";

const fileOf = (pieces) =>
  fc.tuple(fc.constantFrom("", "\ufeff"), textOf([...pieces, "\n", "\r\n", "\r\n", " ", "# caf\udce9"], 10))
    .map((parts) => parts.join(""));

Deno.test("any bytes survive being held as text", () => {
  const pieces = [[0x41], [0xe9], [0xc3, 0xa9], [0xf0, 0x9f, 0x92, 0x80], [0xed, 0xb2, 0x80], [0xef, 0xbb, 0xbf], [
    0xf0,
  ]];
  const mixed = fc.array(fc.constantFrom(...pieces)).map((parts) => Uint8Array.from(parts.flat()));
  return holds(fc.property(fc.oneof(mixed, fc.uint8Array()), (bytes) => {
    deepEqual(encodeUsersText(decodeUsersText(bytes)), bytes);
  }));
});

Deno.test("a .env keeps every byte, and lines that the user adds later, even ones like ours", () => {
  const written = { A: "1", B: "two\nlines" };
  return holds(
    fc.property(fileOf(['A="1"', "export C='x'"]), (backup) => {
      const edited = codex.add(backup, written);
      equal(edited.slice(0, backup.length), backup);
      equal(codex.remove(edited, { written, backup }), backup);
      const ended = edited.slice(0, edited.indexOf("# >>>"));
      equal(codex.remove(`${edited}A="1"\n`, { written, backup }), `${ended}A="1"\n`);
    }),
    1000,
  );
});

Deno.test("a .gitignore keeps every byte, and git obeys what is added to it", async () => {
  await using box = new Sandbox();
  await box.must(["git", "init", "-q"]);
  await holds(
    fc.asyncProperty(fileOf(["/a", "*.log", "!keep"]), async (text) => {
      const path = box.write(".gitignore", encodeUsersText(text));
      const changes = new FileChanges();
      const added = addIgnores(changes, box.dir, ["/a", "/b"]);
      equal(await box.must(["git", "check-ignore", "a", "b"]), "a\nb\n");
      removeIgnores(changes, box.dir, added);
      deepEqual(Deno.readFileSync(path), encodeUsersText(text));
    }),
    60,
  );
});
