/** Where a secret is kept. It never holds the value. */
export type SecretRef =
  & { readonly cache_ttl?: string }
  & (
    | {
      readonly source: "1password";
      readonly vault: string;
      readonly item: string;
      /** The id or label of the section that holds the field. */
      readonly section?: string;
      /** An id, or else a label. */
      readonly field: string;
    }
    | { readonly source: "keyring"; readonly service: string; readonly account: string; readonly decode?: "go-keyring" }
    | { readonly source: "env"; readonly name: string }
    | { readonly source: "file"; readonly path: string }
    | { readonly source: "command"; readonly argv: readonly string[] }
  );
