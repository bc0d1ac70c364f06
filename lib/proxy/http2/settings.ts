// Each peer's limits on streams and fields are passed on, and so is the client's window, by which replies are paced.
// Header tables and frame sizes stay at their defaults, and no extension is turned on that Cordon could not follow.

import { SETTING } from "../../http2/frames.ts";
import { MAX_HEADER_LIST } from "../../http2/hpack.ts";

/** The most streams that one connection may have open. */
export const MAX_STREAMS = 1000;
/** How far a request's body may run ahead of the upstream, or of its admission. */
export const REQUEST_WINDOW = 256 * 1024;

export type Settings = ReadonlyMap<number, number>;

export const NO_SETTINGS: Settings = new Map();

export function settingsForUpstream(fromClient: Settings): Settings {
  const known: number[] = [SETTING.maxStreams, SETTING.initialWindow, SETTING.maxHeaderList];
  return new Map([...fromClient].filter(([id]) => known.includes(id))).set(SETTING.enablePush, 0);
}

/** The `opening` ones state Cordon's own limits even where the upstream has none. */
export function settingsForClient(fromUpstream: Settings, { opening }: { opening: boolean }): Settings {
  const settings = new Map<number, number>(opening ? [[SETTING.initialWindow, REQUEST_WINDOW]] : []);
  for (const [id, limit] of [[SETTING.maxStreams, MAX_STREAMS], [SETTING.maxHeaderList, MAX_HEADER_LIST]] as const) {
    if (opening || fromUpstream.has(id)) settings.set(id, Math.min(fromUpstream.get(id) ?? limit, limit));
  }
  return settings;
}
