import type { Client } from "../net/client.ts";
import type { Database, DatabaseContext } from "../postgres/context.ts";
import type { ProxyContext } from "../proxy/context.ts";

/** Serves a connection to a listener to its end, and records it. */
export async function serveDatabase(
  client: Client,
  options: { database: Database; context: DatabaseContext & ProxyContext; overLimit: boolean },
): Promise<void> {
  const { database: { listener, authority }, context } = options;
  const began = Date.now();
  // Loaded on first use: its libraries would slow the start of every proxy that has no listener.
  const { servePostgres } = await import("../postgres/session.ts");
  const outcome = await servePostgres(client, options);
  if (outcome) {
    const allowed = outcome.cancel ? "cancels a query of a live session" : `logs in as ${listener.auth.username}`;
    context.snapshot.audit?.record({
      time: new Date(began).toISOString(),
      kind: "database",
      route: listener.name,
      token: outcome.token,
      ...authority,
      decision: !outcome.admitted ? "deny" : outcome.cancel ? "forward" : "inject",
      reason: outcome.admitted ? allowed : outcome.error ?? "no session has this cancel key",
      error: outcome.admitted ? outcome.error : undefined,
      status: outcome.sqlstate,
      bytes_in: client.wire.bytesRead,
      bytes_out: client.wire.bytesWritten,
      duration_ms: Date.now() - began,
    });
  }
  await client.finish(context.limits.headMs);
}
