import { isLoopbackHost, patternsFor } from "../config/authority.ts";
import type { Route } from "../config/types/route.ts";
import type { Config } from "../config/types/config.ts";

/** What is probably a mistake in a valid route, each with its fix. */
export function routeCautions({ routes }: Config, route: Route): { message: string; fix: string }[] {
  const { name, match, auth } = route;
  const cautions = [];
  if (
    match.host === "api.anthropic.com" && auth.type === "header" && auth.header_name.toLowerCase() === "authorization"
  ) {
    cautions.push({
      message: `route ${name} sends a bearer token, but Anthropic reads API keys from x-api-key`,
      fix: 'Use type = "header" with header_name = "x-api-key" and no scheme.',
    });
  }
  if (isLoopbackHost(match.host) && match.port === undefined) {
    cautions.push({
      message: `route ${name} gives its secret to any port of ${match.host}, where any local program can listen`,
      fix: "Set match.port.",
    });
  }
  const earlier = routes.slice(0, routes.indexOf(route)).find(({ match: other }) =>
    !other.methods && !other.paths && (other.port ?? match.port) === match.port &&
    patternsFor(match.host).includes(other.host)
  );
  if (earlier) {
    cautions.push({
      message: `route ${name} is never used, because route ${earlier.name} matches first`,
      fix: `Narrow ${earlier.name} with methods or paths, or move it further down.`,
    });
  }
  return cautions;
}
