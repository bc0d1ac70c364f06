import type { IsolateConfig } from "../types/isolate.ts";
import { type Check, list, optional, table } from "../schema.ts";
import * as is from "../values.ts";

export const isolate: Check<IsolateConfig> = table<IsolateConfig>({
  read: optional(list(is.filePath)),
  write: optional(list(is.filePath)),
  hide: optional(list(is.filePath)),
  copy: optional(list(is.filePath)),
  env: optional(list(is.variableName)),
  publish: optional(list(is.port)),
  connect: optional(list(is.port)),
  nested: optional(is.flag),
});
