// Checks for the single values of a config.

import { CordonError } from "../base/errors.ts";
import { absolute } from "../base/paths.ts";
import { canonicalHost, formatAuthority, isAddress, parseAuthority } from "./authority.ts";
import { expandHome } from "./instance.ts";
import { type Check, expected, refine } from "./schema.ts";

const TOKEN = /^[!#$%&'*+.^_`|~0-9A-Za-z-]+$/;
const UNIT_MS: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const RESERVED_HEADERS = new Set(
  "host content-length transfer-encoding connection keep-alive te trailer upgrade proxy-authorization proxy-authenticate"
    .split(" "),
);

function invalid(value: string, complaint: string, fix: string): CordonError {
  return new CordonError(`${JSON.stringify(value)} ${complaint}`, fix);
}

function matching(pattern: RegExp, what: string, fix: string): Check<string> {
  return refine(text, (value) => {
    if (!pattern.test(value)) throw invalid(value, `is not ${what}`, fix);
    return value;
  });
}

/** Any string that can be a program's argument. */
export const argument: Check<string> = (value) => {
  if (typeof value !== "string") throw expected("a quoted string", value);
  if (value.includes("\0")) throw new CordonError("holds a NUL character", "Remove it.");
  return value;
};

/** One line, which may be empty. */
export const line: Check<string> = refine(argument, (value) => {
  if (/[\x00-\x1f\x7f]/.test(value)) throw new CordonError("holds a control character", "Keep it to one plain line.");
  if (/^[“”„‘’].*[“”‘’]$/.test(value)) throw invalid(value, "is in curly quotes", 'Use straight quotes (").');
  return value;
});

export const text: Check<string> = refine(line, (value) => {
  if (value.trim() === "") throw new CordonError("is empty", "Give it a value.");
  return value;
});

export const flag: Check<boolean> = (value) => {
  const word = typeof value === "string" ? value.toLowerCase() : value;
  if (word === true || word === "true") return true;
  if (word === false || word === "false") return false;
  throw expected("true or false", value);
};

export const port: Check<number> = (value) => {
  if (typeof value !== "number" && typeof value !== "string") throw expected("a port number from 1 to 65535", value);
  const number = /^\s*\d+\s*$/.test(String(value)) ? Number(value) : 0;
  if (number < 1 || number > 65535) throw invalid(String(value), "is not a port", "Use a number from 1 to 65535.");
  return number;
};

export const filePath: Check<string> = refine(
  text,
  (value, { folder }) => absolute(expandHome(value), folder),
);

/** A name to look up in PATH, or else a file's path. */
export const program: Check<string> = refine(text, (name, place) => name.includes("/") ? filePath(name, place) : name);

/** The milliseconds in a duration such as `"90s"` or `"1h30m"`; NaN if it is not one. */
export function durationMs(duration: string): number {
  if (!/^(?:\d+(?:\.\d+)?(?:ms|[smhd]))+$/.test(duration)) return NaN;
  const parts = [...duration.matchAll(/([\d.]+)(ms|[smhd])/g)];
  return parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNIT_MS[unit!]!, 0);
}

export const duration: Check<string> = (value) => {
  if (value === 0 || value === "0") return "0s";
  const fix = 'Write a number and a unit, such as "30s", "5m" or "1h".';
  if (typeof value !== "string") throw expected("a duration", value, fix);
  const compact = value.toLowerCase().replaceAll(" ", "");
  if (Number.isNaN(durationMs(compact))) throw invalid(value, "is not a duration", fix);
  return compact;
};

/** A host or a one-label wildcard, made canonical. */
export const hostPattern: Check<string> = refine(text, (raw) => {
  const value = raw.trim();
  if (value.includes("/")) {
    const host = URL.parse(value.includes("://") ? value : `https://${value}`)?.hostname || "api.example.com";
    throw new CordonError("is a URL, not a host", `Give only the host: "${host}".`);
  }
  const wildcard = value.startsWith("*.");
  const host = canonicalHost(wildcard ? value.slice(2) : value);
  if (value.includes("*") && (!wildcard || !host?.includes(".") || isAddress(host))) {
    throw invalid(
      value,
      "is not an allowed wildcard",
      'Put "*." before a domain of two or more labels: "*.example.com".',
    );
  }
  if (host !== undefined) return wildcard ? `*.${host}` : host;
  const withPort = parseAuthority(value);
  if (!withPort) throw invalid(value, "is not a host name or address", 'Write it like "api.example.com".');
  throw invalid(value, "holds a port", `Give only the host, "${withPort.host}"; a route's port goes in match.port.`);
});

/** A host pattern, an address or a CIDR range. */
export const hostOrRange: Check<string> = refine(text, (value, place) => {
  const [, base, bits] = /^([^/]+)\/(\d+)$/.exec(value.trim()) ?? [];
  if (base === undefined) return hostPattern(value, place);
  // The URL parser would read "10.1" as 10.0.0.1, which is not what "10.1/16" means.
  const address = base.includes(":") || /^(?:\d+\.){3}\d+$/.test(base) ? canonicalHost(base) : undefined;
  if (address === undefined || Number(bits) > (address.includes(":") ? 128 : 32)) {
    throw invalid(value, "is not a CIDR range", 'Write it like "10.1.0.0/16".');
  }
  return `${address}/${Number(bits)}`;
});

export const upstream: Check<string> = refine(text, (value) => {
  const authority = parseAuthority(value.trim());
  if (authority) return formatAuthority(authority);
  const fix = 'Write it like "db.example.com:5432".';
  // A connection string may hold a password, so it is not quoted back.
  if (/[/@=]/.test(value)) throw new CordonError("is a URL or connection string, not a host and port", fix);
  throw invalid(value, "is not a host and port", fix);
});

export const headerName: Check<string> = refine(
  matching(TOKEN, "a header name", 'Use letters, digits and hyphens, like "X-Api-Key".'),
  (name) => {
    if (!RESERVED_HEADERS.has(name.toLowerCase())) return name;
    throw invalid(name, "is reserved for HTTP itself", "Name the header that the API reads its key from.");
  },
);

export const scheme: Check<string> = matching(TOKEN, "an auth scheme", 'Use one word, like "Bearer".');

export const method: Check<string> = refine(
  matching(/^[a-z][a-z_-]*$/i, "a method", 'Give one method per entry, like ["GET", "POST"].'),
  (name) => name.toUpperCase(),
);

export const pathPattern: Check<string> = matching(
  /^(?!.*(?:\*\*\*|\/\.\.?(?:\/|$)))\/[^?#]*$/,
  "a path pattern",
  'Start it with "/" and leave out any query and dot segments, like "/repos/acme/**".',
);

export const variableName: Check<string> = refine(text, (value) => {
  if (/^[A-Za-z_]\w*$/.test(value)) return value;
  throw new CordonError("is not a variable's name", 'Use letters, digits and "_", like "OPENAI_API_KEY".');
});

export const basicUsername: Check<string> = refine(line, (value) => {
  if (!value.includes(":")) return value;
  throw new CordonError("holds a colon, which Basic auth cannot carry", "Give only the user name.");
});
