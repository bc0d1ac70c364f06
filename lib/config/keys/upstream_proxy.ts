import { type Check, list, optional, table } from "../schema.ts";
import type { UpstreamProxyConfig } from "../types/upstream_proxy.ts";
import * as is from "../values.ts";
import { SECRET } from "./secret.ts";

export const upstreamProxy: Check<UpstreamProxyConfig> = table<UpstreamProxyConfig>({
  url: is.text,
  username: optional(is.basicUsername),
  secret: optional(SECRET.check),
  except: optional(list(is.hostOrRange)),
});
