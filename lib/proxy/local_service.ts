import type { Client } from "../net/client.ts";
import { LOOPBACKS } from "../net/listen.ts";
import { pump } from "../net/pump.ts";
import type { ProxyContext } from "./context.ts";
import { RequestRecord } from "./request_record.ts";

/** Joins a sandbox's connection to a port that `isolate.connect` names. The dialer refuses Cordon's own ports. */
export async function serveLocalService(client: Client, context: ProxyContext, port: number): Promise<void> {
  const record = new RequestRecord(client, context);
  const authority = { host: "localhost", port };
  record.noteLocalService(authority);
  try {
    const server = client.attach(await context.snapshot.dialer.connectDirectly(authority, "loopback", LOOPBACKS));
    record.noteSent();
    record.showToWatchers();
    await pump(client.wire, server);
  } catch (error) {
    record.fail(error);
  }
  record.finish(client.wire.bytesRead, client.wire.bytesWritten);
}
