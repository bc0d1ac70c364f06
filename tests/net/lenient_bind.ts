// The `cordon` command on a system that, like macOS, lets a port be bound over another server's.

const { listen } = Deno;
Deno.listen = (options) => listen(options.port ? { ...options, reusePort: true } : options);
await import("../../main.ts");
