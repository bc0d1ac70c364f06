/** The dummy key that clients hold, after any `placeholder_prefix`. */
export const PLACEHOLDER = "dummy-replaced-by-cordon";

/** Whether a value is the dummy key, with any prefix. */
export function isDummy(value: unknown): boolean {
  return typeof value === "string" && /^[!-~]{0,64}$/.test(value.slice(0, -PLACEHOLDER.length)) &&
    value.endsWith(PLACEHOLDER);
}
