import { z } from "zod";
import { type Entry, isEmpty, type Node } from "./document/tree.ts";

/** An empty `sigv4` is not among them: it asks Prometheus to find credentials by itself. */
const CREDENTIAL = /^(authorization|basic_?auth|oauth2|bearer_?token(_?file)?)$/i;
const OTHER_CREDENTIAL = /^(sigv4|azuread|bearer_?token_?env)$/i;
const PROXY = /^(proxy_?(url|connect_?header)|no_?proxy)$/i;

/** The entries of a section that makes requests, with what Prometheus also takes there put as the relay has it. */
export function rewritePastedClient(written: Entry[]): Entry[] {
  const entries = written.filter(({ key, node }) => !((CREDENTIAL.test(key) || PROXY.test(key)) && isUnset(node)));
  const urlEntry = entries.find(({ key }) => key === "url");
  const text = urlEntry && "text" in urlEntry.node ? urlEntry.node.text : "";
  if (!urlEntry || !z.url().safeParse(text).success) return entries;
  const hasCredential = entries.some(({ key }) => CREDENTIAL.test(key) || OTHER_CREDENTIAL.test(key));
  return entries.flatMap((entry) => {
    if (entry === urlEntry && !hasCredential) return withBasicAuth(entry, text);
    return /^tls_?config$/i.test(entry.key) && /^http:/i.test(text) ? withoutSkipVerify(entry) : entry;
  });
}

/** As a chart writes out a credential that was not set. An authorization's `type` alone sends nothing. */
function isUnset(node: Node): boolean {
  return "entries" in node ? node.entries.every((inner) => inner.key === "type" || isUnset(inner.node)) : isEmpty(node);
}

/** Moves a user and password out of the URL, which pages and messages show. */
function withBasicAuth(entry: Entry, text: string): Entry[] {
  const { line } = entry;
  const { username, password } = new URL(text);
  if (!username && !password) return [entry];
  const scalar = (key: string, value: string) => ({ key, line, node: { line, value, text: value, quoted: true } });
  try {
    const entries = Object.entries({ username, password }).map(([key, part]) => scalar(key, decodeURIComponent(part)));
    return [scalar("url", text.replace(/\/\/[^/?#]*@/, "//")), { key: "basic_auth", line, node: { line, entries } }];
  } catch {
    // A stray `%`. The check of the URL says to use basic_auth.
    return [entry];
  }
}

/** Over plain HTTP there is no certificate to verify. */
function withoutSkipVerify(entry: Entry): Entry[] {
  if (!("entries" in entry.node)) return [entry];
  const entries = entry.node.entries.filter(({ key }) => !/^insecure_?skip_?verify$/i.test(key));
  return entries.length > 0 ? [{ ...entry, node: { ...entry.node, entries } }] : [];
}
