/** The `[isolate]` table. */
export interface IsolateConfig {
  /** More paths that the program may read. */
  readonly read?: readonly string[];
  /** More paths that it may write. */
  readonly write?: readonly string[];
  /** Paths in view that it may not read. */
  readonly hide?: readonly string[];
  /** Paths that git ignores, which a new workspace starts with. */
  readonly copy?: readonly string[];
  /** More variables that it inherits. */
  readonly env?: readonly string[];
  /** Ports inside that are opened to this machine. */
  readonly publish?: readonly number[];
  /** Ports on this machine's loopback that it may reach. */
  readonly connect?: readonly number[];
  /** Whether it may make sandboxes of its own. */
  readonly nested?: boolean;
}
