// A call to AWS. A request can name its action in the query, a form, X-Amz-Target or the path. Servers differ in which
// they read, so all must agree. A REST service ignores them all, so there the method and the path count as well.

import { bucketOfHost } from "../config/aws_host.ts";
import { valuesOf } from "../http/fields.ts";
import { parseParameters } from "../http/form.ts";
import { FORM_TYPE } from "../http/media_type.ts";
import { pathOf } from "../http/target.ts";
import { s3Operations } from "./aws_s3.ts";
import { certainType, wholeForm } from "./body.ts";
import { queryOf, requirePlainRequest, valuesNamed } from "./overrides.ts";
import { type BodySteps, operationOn, type Reader, type Reading, type RequestHead, Unreadable } from "./reading.ts";

/** Services of the query protocol, whose action is in a form. AWS adds none to these. */
const FORM_SERVICE = new RegExp(
  "^(?:autoscaling|cloudformation|cloudsearch|ec2|elasticache|elasticbeanstalk|elasticloadbalancing|iam|importexport|" +
    "rds|redshift|sdb|sns|sts)$",
);
/** These also speak a newer protocol, and go by the Content-Type. */
const MIXED_SERVICE = /^(?:monitoring|ses|sqs)$/;
const NEWER_TYPE = /^application\/(?:json|x-amz-json-1\.[01]|cbor)$/;
/** REST services that serve the path "/" too, or pass it to a customer's code. */
const ROOT_IS_REST = /^(?:s3(?:-.+|express)?|execute-api|lambda|es|vpc-lattice-svcs)$/;
const RPC_PATH = /^\/service\/[\w.]+\/operation\/(\w+)$/;
const QUEUE_PATH = /^\/\d{12}\/[\w-]+(?:\.fifo)?\/?$/;
const AS_AN_SDK = "Send it as an AWS SDK does.";

export const reader: Reader = { read };

function* read(request: RequestHead): BodySteps<Reading> {
  const { host, method, target } = request;
  requirePlainRequest(request);
  const service = serviceOf(request);
  const path = pathOf(target);
  if (service === "s3") return { operations: yield* s3Operations(request, bucketOfHost(host)) };
  const byPath = operationOn(`${service} ${method}`, path);
  if (ROOT_IS_REST.test(service)) return { operations: [byPath] };

  const form = yield* formOf(request, service);
  const action = actionOf(request, service, form);
  const isRpc = (method === "POST" && RPC_PATH.test(path)) ||
    ((method === "POST" || method === "GET") && (path === "/" || (service === "sqs" && QUEUE_PATH.test(path))));
  if (action === undefined) {
    if (isRpc && method === "POST") throw new Unreadable("it names no action", AS_AN_SDK);
    return { operations: [byPath] };
  }
  const byAction = { name: `${service} ${action}` };
  const details = (): string[] => parseParameters(form).map(([name, value]) => `${name}=${value}`);
  return { operations: isRpc ? [byAction] : [byAction, byPath], details: form ? details : undefined };
}

/** The signing name in the signature's scope. The signer holds it to the route's services and to the host. */
function serviceOf({ target, fields }: RequestHead): string {
  const [credential = "", other] = [
    ...valuesOf(fields, "authorization").flatMap((value) => value.split("Credential=").slice(1)),
    ...valuesNamed(queryOf(target), /^x-amz-credential$/),
  ];
  const service = /^[^ ,]*\/([\w-]{1,64})\/aws4_request(?:[ ,]|$)/.exec(credential)?.[1];
  if (service && other === undefined) return service;
  throw new Unreadable("it does not have exactly one AWS signature, which would name its service", AS_AN_SDK);
}

/** The body, if a server might read it as a form. */
function* formOf(request: RequestHead, service: string): BodySteps<string> {
  const type = certainType(request.fields);
  const isNewer = NEWER_TYPE.test(type);
  const takesForms = FORM_SERVICE.test(service) || (MIXED_SERVICE.test(service) && !isNewer);
  if (!takesForms && type !== FORM_TYPE) return "";
  const form = yield* wholeForm(request);
  if (form === "" || type === FORM_TYPE || isNewer) return form;
  throw new Unreadable("its body is neither a form nor JSON", AS_AN_SDK);
}

function actionOf({ target, fields }: RequestHead, service: string, form: string): string | undefined {
  // Some REST services have an "operation" parameter of their own.
  const maybeRest = pathOf(target) !== "/" && !FORM_SERVICE.test(service) && !MIXED_SERVICE.test(service);
  const names = maybeRest ? "action" : "action|operation";
  const written = [
    ...valuesNamed(`${queryOf(target)}&${form}`, new RegExp(String.raw`^\W*(?:${names}|x-amz-target)\W*$`)),
    ...fields.filter(({ name }) => /^x[-_]amzn?[-_]target$/.test(name)).map(({ value }) => value),
    ...pathOf(target).match(/\/service\/[^/]+\/operation\/([^/]+)\/?$/)?.slice(1) ?? [],
  ];
  const actions = new Set(written.map((text) => /^(?:[\w.-]+[.#])?(\w{1,128})$/.exec(text)?.[1]));
  if (actions.size > 1 || actions.has(undefined)) {
    throw new Unreadable("it names more than one action, or names one oddly", AS_AN_SDK);
  }
  return [...actions][0];
}
