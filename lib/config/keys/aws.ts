import { CordonError } from "../../base/errors.ts";
import { coversStrangers } from "../aws_host.ts";
import { key } from "../key.ts";
import { type Check, nonEmptyList, optional, type Place, refine, report } from "../schema.ts";
import type { Route } from "../types/route.ts";
import * as is from "../values.ts";

/** One part of a signature's scope. A wrong value is not quoted back, since it may be a pasted key. */
function scopePart(what: string, example: string): Check<string> {
  return refine(is.text, (value) => {
    if (/^[a-z0-9][\w-]{0,63}$/i.test(value.trim())) return value.trim().toLowerCase();
    throw new CordonError(`is not the name of ${what}`, `Give one name, without wildcards, like "${example}".`);
  });
}

const region = scopePart("a region", "eu-west-1");
const list = { separator: /\s*,\s*/ };

/** The keys of a route's `aws_sigv4` auth, besides `secret`. */
export const AWS_SIGV4_KEYS = {
  services: key(nonEmptyList(scopePart("a service", "s3")), {
    flag: "services",
    value: "LIST",
    list,
    help: "aws_sigv4: the services to sign for, such as s3,sts",
    question: "AWS services, such as s3,sts",
  }),
  regions: key(nonEmptyList(region), {
    flag: "regions",
    value: "LIST",
    list,
    help: "aws_sigv4: the regions to sign for, such as eu-west-1",
    question: "AWS regions, such as eu-west-1",
  }),
  allow_credential_calls: key(optional(is.flag), {
    flag: "allow-credential-calls",
    help: "aws_sigv4: sign calls that hand the client real credentials, such as AssumeRole",
  }),
};

/** The keys of a listener's `aws_iam` auth, besides `username` and `secret`. */
export const AWS_IAM_KEYS = {
  region: key(region, {
    flag: "region",
    value: "REGION",
    help: "aws_iam: the database's region",
    question: "AWS region of the database",
  }),
};

/** Notes what does not suit `aws_sigv4` in the rest of a route, which may have holes. */
export function checkAwsRoute({ auth, match, extra_auth = [] }: Partial<Route>, place: Place): void {
  const signs = (auth?: { type: string }): boolean => auth?.type === "aws_sigv4";
  if (signs(auth) && coversStrangers(match?.host ?? "")) {
    const fix = "Name each host in a route of its own; `cordon route add aws` writes them.";
    report(place, "match.host", "is a wildcard that may cover servers of other AWS customers", fix);
  }
  extra_auth.forEach((extra, index) => {
    if (signs(extra)) {
      report(place, `extra_auth[${index}]`, "is a signature, which must come last", "Make it the route's auth.");
    }
  });
}
