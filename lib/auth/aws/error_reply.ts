// An AWS SDK shows an error's message only if it comes in the format of the service that was called.

import { type Field, valueOf } from "../../http/fields.ts";
import type { Refusal } from "../../policy/refusal.ts";

const XML_SERVICES = new Set(["cloudfront", "route53"]);

/** The content of a reply. */
export interface ErrorContent {
  readonly type: string;
  readonly text: string;
}

/** A refusal as an AWS service would write it. Undefined unless the request's fields are those of an AWS SDK. */
export function awsErrorContent(refusal: Refusal, fields: readonly Field[]): ErrorContent | undefined {
  const service = /^AWS4-.*?\/([\w-]{1,64})\/aws4_request/.exec(valueOf(fields, "authorization") ?? "")?.[1];
  if (!service || !/\b(?:aws-|boto|minio)/i.test(valueOf(fields, "user-agent") ?? "")) return undefined;

  const { error } = refusal.body;
  // SDKs know when to back off by the code, not the status.
  const code = error.code === "rate_limited"
    ? "ThrottlingException"
    : `Cordon${error.code.replace(/(?:^|_)(.)/g, (_, letter: string) => letter.toUpperCase())}`;
  const escaped = error.message.replace(/[&<>]/g, (char) => `&#${char.charCodeAt(0)};`);
  const element = `<Error><Code>${code}</Code><Message>${escaped}</Message></Error>`;
  const xml = (text: string): ErrorContent => ({ type: "text/xml; charset=utf-8", text });
  if (service.startsWith("s3") && service !== "s3tables" && service !== "s3vectors") return xml(element);
  if (service === "ec2") return xml(`<Response><Errors>${element}</Errors></Response>`);
  if (XML_SERVICES.has(service) || valueOf(fields, "content-type")?.startsWith("application/x-www-form-urlencoded")) {
    return xml(`<ErrorResponse>${element}</ErrorResponse>`);
  }
  return { type: "application/json", text: JSON.stringify({ __type: code, message: error.message, error }) };
}
