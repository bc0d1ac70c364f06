/** Whether a request has no effect, so that sending it needlessly or twice does no harm (RFC 9110, section 9.2.1). */
export function isSafe(method: string): boolean {
  return method === "GET" || method === "HEAD" || method === "OPTIONS";
}
