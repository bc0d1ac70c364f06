// The shapes of Amazon's host names.

/** The source of a pattern for the name of one of Amazon's regions. */
export const REGION = String.raw`[a-z]{2}(?:-gov)?-(?:central|(?:north|south)?(?:east|west)|north|south)-\d+`;

const AMAZONS = /\.(?:amazonaws\.com(?:\.cn)?|amazonwebservices\.com\.cn|aws)$/;
const CUSTOMERS = /\.(?:cloudfront\.net|elasticbeanstalk\.com|amplifyapp\.com|awsapprunner\.com)$/;
// Not s3-object-lambda, which shows each request to a customer's code.
const S3 = new RegExp(
  String.raw`(?:^|\.)s3(?:-(?:control|accesspoint|accelerate|external-1))?(?:-fips)?(?:\.dualstack)?` +
    String.raw`(?:[.-](${REGION}))?\.amazonaws\.com(?:\.cn)?$`,
);

/** Whether a host is under a domain of Amazon's APIs. Its customers have names there too. */
export function isAmazonHost(host: string): boolean {
  return AMAZONS.test(host);
}

/** For a host or host pattern of Amazon S3, the region that it names, if it names one. Otherwise undefined. */
export function readS3Host(host: string): { readonly region: string | undefined } | undefined {
  const found = S3.exec(host);
  return found ? { region: found[1] } : undefined;
}

/** The bucket or access point that a host of Amazon S3 names, if it names one. */
export function bucketOfHost(host: string): string | undefined {
  const found = S3.exec(host);
  return found?.index && !found[0].includes("-control") ? host.slice(0, found.index) : undefined;
}

/** Whether a host pattern could cover a server that some other customer of Amazon runs. Amazon serves every bucket. */
export function coversStrangers(pattern: string): boolean {
  return pattern.startsWith("*.") && (AMAZONS.test(pattern) || CUSTOMERS.test(pattern)) && !S3.test(pattern);
}
