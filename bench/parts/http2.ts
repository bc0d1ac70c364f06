import { FramePeer, startBridge } from "../../tests/support/http2.ts";
import { must } from "../../tests/support/programs.ts";
import { sleep } from "../../lib/base/time.ts";
import { memoryMb } from "../lab.ts";
import { keptAlive } from "../load.ts";
import { compare, number, target } from "../report.ts";
import { largeFile, rig, startCordon } from "../rig.ts";

async function h2load({ bridge }) {
  const flags = ["--npn-list=h2", "-H", ":authority: localhost", "-c", "4", "-m", "8", "-D", "1"];
  const report = await must(["h2load", ...flags, `https://localhost:${bridge}/small`]);
  const count = Number(/(\d+) 2xx/.exec(report)[1]);
  if (count === 0) throw new Error(`no reply was a 200:\n${report}`);
  return { count, rate: count };
}

export async function http2() {
  await using cordon = await startCordon();
  const { port, pid } = cordon;
  await compare("1 KiB replies, 32 requests at once", {
    contenders: {
      "Cordon over HTTP/2": { pid, bridge: await startBridge(rig, port, "localhost:443") },
      "Cordon over HTTP/1.1": { pid, port },
    },
    load: (contender) => contender.bridge ? h2load(contender) : keptAlive(contender),
    goals: { "Cordon over HTTP/1.1": 1 },
  });
}

export async function stalledReader() {
  await using cordon = await startCordon();
  const client = await FramePeer.through(rig, { proxyPort: cordon.port, port: 443, settings: [[4, 2 ** 30]] });
  await client.ask("/small");
  const before = memoryMb(cordon.pid);
  client.out.window(0, 2 ** 30);
  client.request(await largeFile());
  await client.next("headers");
  await sleep(3000);
  const grown = memoryMb(cordon.pid) - before;
  client.peer.close();
  target("Growth while an HTTP/2 reader with a 1 GiB window stalls", {
    measured: `${number(grown)} MB`,
    goal: "under 20 MB",
    met: grown < 20,
  });
}
