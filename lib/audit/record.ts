/** One line of the audit file. Keys may be added in a later release, but none is removed or changed. */
export interface AuditRecord {
  /** When it began, in ISO 8601. */
  readonly time: string;
  readonly kind: "request" | "tunnel" | "database";
  /** The name of the route or listener. */
  readonly route?: string;
  /** The token's name, never its value. */
  readonly token?: string;
  readonly method?: string;
  readonly host?: string;
  readonly port?: number;
  /** Without its query. */
  readonly path?: string;
  /** What it does, on a route with rules. Of very many, the first; those that were refused or asked about lead. */
  readonly operations?: readonly string[];
  /** How many more there were. */
  readonly more_operations?: number;
  /** `answer` is a request for a token that Cordon answered with the dummy. */
  readonly decision: "inject" | "forward" | "deny" | "answer";
  readonly reason: string;
  /** It is a 407 that the client answered at once with a token, as git does on every connection. */
  readonly challenge?: true;
  /** What went wrong after it was allowed. */
  readonly error?: string;
  /** An HTTP status, or the SQLSTATE of a database connection. */
  readonly status?: number | string;
  /** Bytes from and to the client. */
  readonly bytes_in: number;
  readonly bytes_out: number;
  readonly duration_ms: number;
}
