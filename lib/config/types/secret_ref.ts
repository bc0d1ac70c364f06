/** Where a secret is kept. It never holds the value. */
export type SecretRef =
  & { readonly cache_ttl?: string }
  & (
    | { readonly source: "1password"; readonly vault: string; readonly item: string; readonly field: string }
    | { readonly source: "keyring"; readonly service: string; readonly account: string; readonly decode?: "go-keyring" }
    | { readonly source: "env"; readonly name: string }
    | { readonly source: "file"; readonly path: string }
    | { readonly source: "command"; readonly argv: readonly string[] }
  );
