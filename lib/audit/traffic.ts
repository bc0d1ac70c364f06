import type { AuditRecord } from "./record.ts";

/** A request, tunnel or database connection as `cordon watch` lists it. */
export type TrafficEvent = Omit<AuditRecord, "time" | "kind" | "bytes_in" | "bytes_out" | "duration_ms">;

/** Those who watch the traffic. While there are none, a request spends nothing on them. */
export type TrafficListeners = Set<(event: TrafficEvent) => void>;
