// The proxy URLs that clients are given, whether Cordon's or another's.

import { utf8 } from "../base/bytes.ts";
import type { Environment } from "../base/subprocess.ts";
import type { Instance } from "../config/instance.ts";
import { Tokens } from "../policy/tokens.ts";
import { pointsAt } from "../secrets/tool_environment.ts";

export const PROXY_NAMES = ["https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY"];

/** The login in a URL that Cordon wrote with a token. */
export function cordonLogin(url: unknown): { readonly user: string; readonly token: string } | undefined {
  const [, user, token] = /^http:\/\/([\w.-]+):(cordon_\w+)@127\.0\.0\.1:\d+$/.exec(String(url)) ?? [];
  return user && token ? { user, token } : undefined;
}

/** The first of these proxy variables that leads to the instance's port and would get 407 there. */
export function refusedVariable(variables: Environment, instance: Instance, port: number): string | undefined {
  const tokens = new Tokens(instance);
  tokens.refresh();
  return PROXY_NAMES.find((name) => {
    const value = String(variables[name]);
    const login = /^(?:\w+:\/\/)?(.*)@/.exec(value)?.[1];
    const status = tokens.statusOf(login && `Basic ${utf8(login).toBase64()}`);
    return pointsAt(value, port) && (status === "missing" || status === "wrong");
  });
}
