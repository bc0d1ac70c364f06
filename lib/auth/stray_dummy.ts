// Some clients send their key in another place than the route does. A server that got the dummy there would see two
// keys, so it is taken out. The real key is never put in its place.

import { isDummy, PLACEHOLDER } from "../config/placeholder.ts";
import { type Field, makeField, trimSpaces, valueOf } from "../http/fields.ts";
import { pathOf, percentDecode } from "../http/target.ts";

const SUBPROTOCOLS = "sec-websocket-protocol";
/** In another parameter, such as a search's `q`, the dummy is content. Opening a WebSocket carries no content. */
const KEY_PARAMETER = /(?:key|token|secret|auth|authorization)$/i;

/** The fields less any WebSocket subprotocol that holds the dummy, as `openai-insecure-api-key.KEY` does. */
export function withoutDummySubprotocol(fields: Field[]): Field[] {
  if (valueOf(fields, SUBPROTOCOLS) === undefined) return fields;
  return fields.flatMap((field) => {
    if (field.name !== SUBPROTOCOLS || !field.value.includes(PLACEHOLDER)) return field;
    const kept = field.value.split(",").map(trimSpaces).filter((offer) => offer && !offer.includes(PLACEHOLDER));
    return kept.length > 0 ? makeField("Sec-WebSocket-Protocol", kept.join(", ")) : [];
  });
}

/** The target less any parameter that gives the dummy as a key, as `?key=KEY` does. */
export function withoutDummyParameter(target: string, fields: readonly Field[]): string {
  if (!target.includes(PLACEHOLDER)) return target;
  const isUpgrade = valueOf(fields, "upgrade") !== undefined;
  const path = pathOf(target);
  const pairs = target.slice(path.length + 1).split("&");
  const kept = pairs.filter((pair) => {
    const [, name = "", value = ""] = /^([^=]*)=(?:Bearer(?:\+|%20))?(.*)/i.exec(pair) ?? [];
    return !((isUpgrade || KEY_PARAMETER.test(name)) && isDummy(percentDecode(value)));
  });
  if (kept.length === pairs.length) return target;
  return kept.length > 0 ? `${path}?${kept.join("&")}` : path;
}
