// From services and regions to hosts, and back.

import { CordonError } from "../../base/errors.ts";
import { closest } from "../../base/suggest.ts";
import { isAmazonHost, readS3Host, REGION } from "../../config/aws_host.ts";
import { findService, type Service, SERVICES } from "./services.ts";

const GLOBAL_REGION = "us-east-1";
const IS_REGION = new RegExp(`^${REGION}$`);
const BY_HAND = "name its host: `cordon route add --name NAME --host HOST --services SERVICE --regions REGION`.";

/** Older hosts of us-east-1, which some clients still choose. */
const LEGACY_HOSTS: Readonly<Record<string, readonly string[]>> = {
  s3: ["s3.amazonaws.com", "*.s3.amazonaws.com"],
  sts: ["sts.amazonaws.com"],
};

/** A host or host pattern, and the scope that its requests are signed for. */
export interface AwsEndpoint {
  readonly host: string;
  readonly service: string;
  readonly region: string;
}

/**
 * The hosts that clients use for some services in some regions, the global ones last. The only wildcards are for S3's
 * buckets. Throws a `CordonError` for a name that it does not know.
 */
export function awsEndpoints(services: readonly string[], regions: readonly string[]): AwsEndpoint[] {
  const known = services.map(serviceNamed);
  const regional: AwsEndpoint[] = [];
  const global: AwsEndpoint[] = [];
  for (const region of regions.map(regionNamed)) {
    const domain = region.startsWith("cn-") ? "amazonaws.com.cn" : "amazonaws.com";
    for (const [service, ...templates] of known) {
      for (const template of [...templates, ...region === GLOBAL_REGION ? LEGACY_HOSTS[service] ?? [] : []]) {
        const host = template.replace("{region}", region).replace("{domain}", domain);
        if (!template.endsWith("{domain}") && /^cn-|-gov-/.test(region)) {
          throw new CordonError(`the host of ${service} in ${region} is not known`, `Leave it out, and ${BY_HAND}`);
        }
        if (template.includes("{region}")) regional.push({ host, service, region });
        else global.push({ host, service, region: GLOBAL_REGION });
      }
    }
  }
  return [...new Map([...regional, ...global].map((endpoint) => [endpoint.host, endpoint])).values()];
}

function serviceNamed(written: string): Service {
  const name = written.trim().toLowerCase();
  const service = findService(name);
  if (service) return service;
  const meant = closest(name, [...SERVICES.keys()]);
  const hint = meant ? `Did you mean "${meant}"?` : "Use the name that the AWS CLI gives it.";
  throw new CordonError(
    `the hosts of the AWS service ${JSON.stringify(written)} are not known`,
    `${hint} Or ${BY_HAND}`,
  );
}

function regionNamed(written: string): string {
  const name = written.trim().toLowerCase();
  if (IS_REGION.test(name)) return name;
  throw new CordonError(`${JSON.stringify(written)} is not an AWS region`, 'Write it like "eu-west-1".');
}

/** The labels of a host that tell its service: not the domain, the region, or those of a variant such as FIPS. */
function serviceLabels(host: string): string {
  return host.replace(/\.(?:\{domain\}|amazonaws\.com(?:\.cn)?|(?:api|on)\.aws)$/, "").split(".")
    .filter((label) => !IS_REGION.test(label) && !/^(?:\{region\}|vpce(?:-.*)?|dualstack|global|us-gov)$/.test(label))
    .join(".").replace(/-fips\b/, "");
}

const SIGNING_NAMES: ReadonlyMap<string, string> = new Map([
  ...SERVICES.values().flatMap(([name, ...hosts]) => hosts.map((host) => [serviceLabels(host), name] as const)),
  ["ecr", "ecr"],
]);

/** Services that give each of a customer's resources a host, by the label after the resource's own. */
const RESOURCE_HOSTS: ReadonlyMap<string, string> = new Map([
  ["execute-api", "execute-api"],
  ["lambda-url", "lambda"],
  ["es", "es"],
  ["aoss", "aoss"],
]);

/** The scope that a host's name calls for. Undefined for a host that is not known to be one of Amazon's services. */
export function scopeOfHost(host: string): { readonly service: string; readonly region?: string } | undefined {
  if (!isAmazonHost(host)) return undefined;
  const s3 = readS3Host(host);
  if (s3) return { service: "s3", region: s3.region };
  const labels = serviceLabels(host);
  const service = SIGNING_NAMES.get(labels) ?? RESOURCE_HOSTS.get(labels.slice(labels.lastIndexOf(".") + 1));
  return service ? { service, region: host.split(".").findLast((label) => IS_REGION.test(label)) } : undefined;
}
