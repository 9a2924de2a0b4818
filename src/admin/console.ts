import digest from "../../build/web/digest.txt";
import icon from "../../build/web/icon.txt";
import manual from "../../build/web/manual.txt";
import manualStyles from "../../build/web/manual-styles.txt";
import page from "../../build/web/page.txt";
import script from "../../build/web/script.txt";
import styles from "../../build/web/styles.txt";
import type { Route } from "../http/route.ts";
import { RelayError } from "../model/error.ts";

const CONTENT_SECURITY_POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  // A form that the script has not taken over must not put the admin token in a URL.
  "form-action 'none'",
  "frame-ancestors 'none'",
  "require-trusted-types-for 'script'",
].join("; ");

const HEADERS = {
  "content-security-policy": CONTENT_SECURITY_POLICY,
  "cross-origin-opener-policy": "same-origin",
  "referrer-policy": "no-referrer",
  "x-content-type-options": "nosniff",
  "cache-control": "no-cache",
};

function fileRoute(path: string, type: string, text: string, textWhenOpen = text): Route {
  return {
    method: "GET",
    paths: [path],
    access: "open",
    handle({ request, relay }) {
      const headers = { ...HEADERS, etag: `"${digest}${relay.open ? "-open" : ""}"` };
      // Cloudflare weakens an ETag when it compresses, so the tag may come back behind "W/".
      if (request.headers.get("if-none-match")?.includes(headers.etag)) {
        return new Response(null, { status: 304, headers });
      }
      return new Response(relay.open ? textWhenOpen : text, {
        headers: { ...headers, "content-type": `${type}; charset=utf-8` },
      });
    },
  };
}

/** Alerts and faults link to their runbooks here, so the links work with no other site, and suit the running release. */
const manualRoute: Route = {
  method: "GET",
  paths: ["/manual/:page", "/manual"],
  access: "open",
  handle(call) {
    const html = new Map(Object.entries<string>(JSON.parse(manual))).get(call.params.page ?? "");
    if (html === undefined) throw new RelayError("not_found", "the manual has no such page: /manual/ lists them");
    return fileRoute(call.url.pathname, "text/html", html).handle(call);
  },
};

/** Open, because these files tell only whether a token is needed. All that the console shows comes from the admin routes. */
export const consoleRoutes: Route[] = [
  fileRoute("/", "text/html", page, page.replace('data-access="token"', 'data-access="open"')),
  fileRoute("/console/app.js", "text/javascript", script),
  fileRoute("/console/app.css", "text/css", styles),
  fileRoute("/console/icon.svg", "image/svg+xml", icon),
  fileRoute("/console/manual.css", "text/css", manualStyles),
  manualRoute,
];
