import ipaddr from "ipaddr.js";
import { isAddress } from "../config/authority.ts";
import { type Ca, DAY_MS, generateKey } from "./ca.ts";
import { writePem } from "./pem.ts";
import { distinguishedName, signCertificate } from "./x509.ts";

const LEAF_DAYS = 7;

/** How long a leaf is served before a new one takes its place. */
export const RENEW_MS = DAY_MS;

/** A server certificate, with its chain, and its key. Both are PEM and stay in memory. */
export interface Leaf {
  readonly cert: string;
  readonly key: string;
}

/** Issues a short-lived certificate for canonical hosts. It is backdated a day, for clients with a slow clock. */
export async function issueLeaf(ca: Ca, hosts: readonly string[], now: number = Date.now()): Promise<Leaf> {
  const { publicKey, pem } = await generateKey();
  const der = await signCertificate({
    subject: distinguishedName(hosts[0]!.length <= 64 ? hosts[0]! : "Cordon"),
    publicKey,
    notBefore: new Date(now - DAY_MS),
    notAfter: new Date(Math.min(now + LEAF_DAYS * DAY_MS, ca.notAfter.getTime())),
    serverNames: hosts.map((host) => isAddress(host) ? new Uint8Array(ipaddr.parse(host).toByteArray()) : host),
  }, ca);
  return { cert: writePem(der, "CERTIFICATE") + ca.chain, key: pem };
}
