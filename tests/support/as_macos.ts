// The `cordon` command, made to take its macOS paths.

Object.defineProperty(Deno, "build", { value: { ...Deno.build, os: "darwin" } });
await import("../../main.ts");
