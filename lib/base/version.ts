import manifest from "../../deno.json" with { type: "json" };

/** This release of Cordon. */
export const VERSION: string = manifest.version;
