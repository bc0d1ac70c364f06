export * from "../base/links.ts";
