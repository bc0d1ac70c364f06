// The variables that make clients trust Cordon's CA.

import { peekText, peekThroughLink } from "../base/files.ts";
import { isThroughIsolatedLink } from "../base/isolated_folders.ts";
import { dirname } from "../base/paths.ts";
import type { Environment } from "../base/subprocess.ts";
import { refreshBundle } from "../tls/bundle.ts";
import { certificatesIn } from "../tls/pem.ts";
import { isSystemBundle } from "../tls/system_roots.ts";
import { type ClientContext, isClientFile, writeClientFile } from "./files.ts";
import { filesNamedBy, type Setting } from "./own_settings.ts";

/** These add to a client's roots. */
const ADDING = ["NODE_EXTRA_CA_CERTS", "DENO_CERT"];
/** These replace them. */
const REPLACING = [
  "SSL_CERT_FILE",
  "CURL_CA_BUNDLE",
  "REQUESTS_CA_BUNDLE",
  "GIT_SSL_CAINFO",
  "PIP_CERT",
  "AWS_CA_BUNDLE",
  "CARGO_HTTP_CAINFO",
  "GRPC_DEFAULT_SSL_ROOTS_FILE_PATH",
  "HTTPLIB2_CA_CERTS",
  "CLOUDSDK_CORE_CUSTOM_CA_CERTS_FILE",
  "PERL_LWP_SSL_CA_FILE",
  "HEX_CACERTS_PATH",
  "NIX_SSL_CERT_FILE",
];
/** These replace them too, and outrank those above. They are set only for a user who has given the client a CA file. */
const OUTRANKING = [
  "npm_config_cafile",
  "NPM_CONFIG_CAFILE",
  "CONDA_SSL_VERIFY",
  "BUNDLE_SSL_CA_CERT",
  "COMPOSER_CAFILE",
  "CODEX_CA_CERTIFICATE",
];

/** The settings that each variable outranks, and whose CA files it must therefore carry on. */
const SETTINGS: Readonly<Record<string, Setting>> = {
  npm_config_cafile: ["npm", "cafile"],
  GIT_SSL_CAINFO: ["git", "sslCAInfo"],
  PIP_CERT: ["pip", "cert"],
  REQUESTS_CA_BUNDLE: ["requests", "cert|ssl_verify"],
  AWS_CA_BUNDLE: ["aws", "ca_bundle"],
  CARGO_HTTP_CAINFO: ["cargo", String.raw`(?:http\.)?cainfo`],
  CLOUDSDK_CORE_CUSTOM_CA_CERTS_FILE: ["gcloud", "custom_ca_certs_file"],
  CONDA_SSL_VERIFY: ["conda", "ssl_verify"],
  BUNDLE_SSL_CA_CERT: ["bundler", "BUNDLE_SSL_CA_CERT"],
};
const PHP: Setting = ["php", String.raw`curl\.cainfo|openssl\.cafile`];

const SYSTEM_WGETRCS = ["/etc/wgetrc", "/usr/local/etc/wgetrc", "/opt/homebrew/etc/wgetrc"];

/** Refreshes the bundle and the files that are made from it, and gives the variables that name them. */
export async function trustVariables(context: ClientContext, caPath: string): Promise<Environment> {
  const { changes, instance: { bundlePath }, inherited } = context;
  // CONDA_SSL_VERIFY may also be "false" or "truststore", which is not ours to change.
  const namesFile = (value: string): boolean => /[/.]/.test(value);
  const named = [...ADDING, ...REPLACING, ...OUTRANKING].flatMap(inherited).filter(namesFile);
  const userFiles = named.filter((path) => !isClientFile(path) && !inherited("CORDON_CA_CERT").includes(path));
  const { adding, replacing } = await refreshBundle(changes, { bundlePath, caPath, userFiles });

  const variables: Record<string, string> = { CORDON_CA_CERT: caPath };
  for (const name of ADDING) variables[name] = adding;
  for (const name of [...REPLACING, ...OUTRANKING]) {
    const file = SETTINGS[name] ? bundleFor(context, SETTINGS[name], replacing) : replacing;
    const [given] = inherited(name);
    if (REPLACING.includes(name) || (given ? namesFile(given) : file !== replacing)) variables[name] = file;
  }
  // Neither of these can name a path with a line break, nor PHP one with a colon.
  if (/[\n:]/.test(bundlePath + caPath)) return variables;
  return { ...variables, ...wgetVariables(context, caPath), ...phpVariables(context, replacing) };
}

/** The bundle, or if the client has CA files of its own, a copy with those too. */
function bundleFor(context: ClientContext, setting: Setting, bundle: string): string {
  const files = filesNamedBy(context, setting).filter((path) => !isSystemBundle(path));
  const roots = files.flatMap((path) => certificatesIn(peekThroughLink(path)));
  if (roots.length === 0) return bundle;
  return writeClientFile(context, `${setting[0]}-ca.pem`, peekText(bundle) + [...new Set(roots)].join(""));
}

/** wget reads no CA variable when built with GnuTLS. The system's settings are replaced, so the user's still apply. */
function wgetVariables(context: ClientContext, caPath: string): Environment {
  const [given] = context.inherited("SYSTEM_WGETRC");
  const source = given && isClientFile(given) ? /^# From (.+)/.exec(peekThroughLink(given))?.[1] : given;
  const original = source && !isThroughIsolatedLink(source)
    ? source
    : SYSTEM_WGETRCS.find((path) => peekThroughLink(path));
  const lines = [
    ...original ? [`# From ${original}`, peekThroughLink(original)] : [],
    // Either is enough, so one is left when the user's settings take the other.
    `ca_directory = ${dirname(context.instance.bundlePath)}`,
    ...original && /^\s*ca[_-]?certificate/im.test(peekThroughLink(original)) ? [] : [`ca_certificate = ${caPath}`],
  ];
  return { SYSTEM_WGETRC: writeClientFile(context, "wgetrc", `${lines.join("\n")}\n`) };
}

/** PHP's curl reads only php.ini, so PHP is given one more folder of settings. */
function phpVariables(context: ClientContext, bundle: string): Environment {
  const file = bundleFor(context, PHP, bundle).replace(/["\\$]/g, "\\$&");
  const ini = writeClientFile(context, "php/cordon.ini", `curl.cainfo = "${file}"\nopenssl.cafile = "${file}"\n`);
  // An empty entry stands for PHP's own folder.
  const [folders = ""] = context.inherited("PHP_INI_SCAN_DIR");
  return { PHP_INI_SCAN_DIR: [...folders.split(":").filter((path) => !isClientFile(path)), dirname(ini)].join(":") };
}
