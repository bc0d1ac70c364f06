// POSIX path arithmetic. Importing node:path would cost the quick commands a sixth of their start-up time.

/** Makes `path` absolute against `base` (by default the working folder), without `.` or `..` segments. */
export function absolute(path: string, base?: string): string {
  const segments: string[] = [];
  for (const segment of (path.startsWith("/") ? path : `${base ?? Deno.cwd()}/${path}`).split("/")) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return `/${segments.join("/")}`;
}

/** The folder of an absolute path. */
export function dirname(path: string): string {
  return path.slice(0, path.lastIndexOf("/")) || "/";
}

/** The last segment of a path. */
export function basename(path: string): string {
  return path.slice(path.lastIndexOf("/") + 1);
}

/** Follows the links in an absolute path, as far as it exists. */
export function realPath(path: string): string {
  try {
    return Deno.realPathSync(path);
  } catch {
    return path === "/" ? path : absolute(basename(path), realPath(dirname(path)));
  }
}
