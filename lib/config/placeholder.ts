/** The dummy key that clients hold, after any `placeholder_prefix`. */
export const PLACEHOLDER = "dummy-replaced-by-cordon";

/** What may stand before it, for a client that checks the shape of its key. */
export const PLACEHOLDER_PREFIX = /^[!-~]{0,64}$/;

/** The dummy key of a route, or of one of its `extra_auth`. */
export function dummyOf({ placeholder_prefix }: { readonly placeholder_prefix?: unknown }): string {
  return `${placeholder_prefix ?? ""}${PLACEHOLDER}`;
}

/** Whether a value is the dummy key, with any prefix. */
export function isDummy(value: unknown): boolean {
  return typeof value === "string" && value.endsWith(PLACEHOLDER) &&
    PLACEHOLDER_PREFIX.test(value.slice(0, -PLACEHOLDER.length));
}
