/** The DER of each PEM block with this label. Blocks that are not base64 are passed over. */
export function readPem(text: string, label: string): Uint8Array<ArrayBuffer>[] {
  const blocks = text.matchAll(new RegExp(`-----BEGIN ${label}-----([^-]*)-----END ${label}-----`, "g"));
  return [...blocks].flatMap(([, body]) => {
    try {
      return [Uint8Array.fromBase64(body!)];
    } catch {
      return [];
    }
  });
}

export function writePem(der: Uint8Array, label: string): string {
  const lines = der.toBase64().match(/.{1,64}/g) ?? [];
  return [`-----BEGIN ${label}-----`, ...lines, `-----END ${label}-----`, ""].join("\n");
}

/** Each certificate in the text as a PEM block of its own, in one spelling, and nothing else that the text holds. */
export function certificatesIn(text: string): string[] {
  return (text.match(/-----BEGIN CERTIFICATE-----[^-]*-----END CERTIFICATE-----\n?/g) ?? []).flatMap((block) => {
    const [der] = readPem(block, "CERTIFICATE");
    if (!der || !isWhole(der)) return [];
    // Most are in that spelling already, and a system has hundreds.
    return /^-.*-\n(?:\S{64}\n)*\S{1,64}\n-.*\n$/.test(block) ? block : writePem(der, "CERTIFICATE");
  });
}

/** Whether DER is as long as it says. One damaged root would make a TLS library refuse the whole list. */
function isWhole(der: Uint8Array): boolean {
  const length = der[1] === 0x82 ? 4 + (der[2]! << 8 | der[3]!) : der[1] === 0x81 ? 3 + der[2]! : -1;
  return der[0] === 0x30 && der.length === length;
}
