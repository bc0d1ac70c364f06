import { readS3Host } from "../config/aws_host.ts";
import { PLACEHOLDER } from "../config/placeholder.ts";
import type { Route } from "../config/types/route.ts";
import { type Field, valueOf } from "../http/fields.ts";

/**
 * Whether a request to an AWS route follows a link that has nothing to do with its keys: to a public object, or
 * presigned by someone else. Amazon's S3 hosts serve many downloads that way, and a route for S3 must not break them.
 */
export function isOthersAwsLink(
  { auth, keep_client_auth }: Route,
  host: string,
  { target, fields }: { readonly target: string; readonly fields: readonly Field[] },
): boolean {
  if (auth.type !== "aws_sigv4" || valueOf(fields, "authorization") !== undefined) return false;
  if (target.includes(`=${PLACEHOLDER}`)) return false;
  return readS3Host(host) !== undefined || (keep_client_auth === true && /[?&]X-Amz-Credential=/.test(target));
}
