import { ROOT } from "../../support/programs.ts";

export const HERE = `${ROOT}/tests/clients/node`;
export const MODULES = `${HERE}/node_modules`;
export const NODES = Object.fromEntries([20, 22, 24].map((major) => [major, `${MODULES}/node${major}/bin/node`]));
export const BUN = `${MODULES}/@oven/bun-linux-x64/bin/bun`;
