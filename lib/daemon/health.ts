import { fromUtf8, readAtMost, utf8 } from "../base/bytes.ts";
import { ignore } from "../base/errors.ts";
import { within } from "../base/time.ts";

/** What is on a loopback port: nothing, something that answers /health as Cordon does, or something else. */
export type PortState = "closed" | "healthy" | "other";

/** Asks over a plain socket; `fetch` would obey the proxy variables. */
export async function probeHealth(port: number, timeoutMs: number = 1000): Promise<PortState> {
  using conn = await Deno.connect({ hostname: "127.0.0.1", port }).catch(() => undefined);
  if (!conn) return "closed";
  const request = utf8(`GET /health HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\nConnection: close\r\n\r\n`);
  const exchange = conn.write(request).then(() => readAtMost(conn, 4096)).catch(ignore);
  const reply = await within(timeoutMs, exchange, ignore);
  return reply && /^HTTP\/1\.[01] 200 .*"status": ?"ok"/s.test(fromUtf8(reply)) ? "healthy" : "other";
}
