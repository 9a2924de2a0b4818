/** Without the credentials and the query, either of which may hold a secret. */
export function publicUrl(url: string): string {
  const { origin, pathname } = new URL(url);
  return origin + pathname;
}
