// Flow control is end to end, so each peer's settings for it are passed on. Those for header tables and frame sizes are
// not, since Cordon decodes and frames by the defaults; nor is any that turns on an extension which it could not follow.

import { SETTING } from "../../http2/frames.ts";
import { MAX_HEADER_LIST } from "../../http2/hpack.ts";

/** The most streams that one connection may have open. */
export const MAX_STREAMS = 1000;

export type Settings = ReadonlyMap<number, number>;

export const NO_SETTINGS: Settings = new Map();

export function settingsForUpstream(fromClient: Settings): Settings {
  return relayed(fromClient).set(SETTING.enablePush, 0);
}

/** The `opening` ones state Cordon's own limits even where the upstream has none. */
export function settingsForClient(fromUpstream: Settings, { opening }: { opening: boolean }): Settings {
  const settings = relayed(fromUpstream);
  for (const [id, limit] of [[SETTING.maxStreams, MAX_STREAMS], [SETTING.maxHeaderList, MAX_HEADER_LIST]] as const) {
    if (opening || settings.has(id)) settings.set(id, Math.min(settings.get(id) ?? limit, limit));
  }
  return settings;
}

function relayed(settings: Settings): Map<number, number> {
  const known: number[] = [SETTING.maxStreams, SETTING.initialWindow, SETTING.maxHeaderList];
  return new Map([...settings].filter(([id]) => known.includes(id)));
}
