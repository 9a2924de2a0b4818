import { sha256 } from "@noble/hashes/sha2";
import { base64url } from "jose";
import { LRUCache } from "lru-cache";
import type { TelemeterConfig } from "../../config/sections/telemeter.ts";
import { type UpstreamAnswer, upstreamFetch } from "../../http/upstream/fetch.ts";
import { utf8 } from "../../model/bytes.ts";
import { type ErrorCode, RelayError } from "../../model/error.ts";
import { logFault } from "../../observe/log.ts";
import type { Relay } from "../../runtime/relay.ts";
import { unauthenticated } from "../../tenants/auth/tenants.ts";

const REFUSALS = new Map<number, [ErrorCode, string]>([
  [403, ["forbidden", "does not allow this cluster to send"]],
  [404, ["not_found", "does not know this cluster"]],
  [409, ["conflict", "has this cluster id under another account"]],
]);

const REMEMBERED_ANSWERS = 20_000;
/** Short, so that a cluster whose access has just been mended does not wait. */
const REFUSAL_MS = 5000;

/** By a digest of the id and the token, so that an entry is small and holds no secret. */
const answers = new LRUCache<string, { until: number; refusal: RelayError | undefined }>({ max: REMEMBERED_ANSWERS });

/** Throws unless the service admits the cluster. An outage is a 503, and is never remembered. */
export async function askAuthorizationService(
  relay: Relay,
  telemeter: TelemeterConfig,
  url: string,
  id: string,
  token: string,
): Promise<void> {
  const body = JSON.stringify({ cluster_id: id, authorization_token: token });
  const key = base64url.encode(sha256(utf8(body)));
  let known = answers.get(key);
  if (!known || known.until <= Date.now()) {
    const answer = await upstreamFetch(relay, telemeter, url, {
      method: "POST",
      headers: { "content-type": "application/json", accept: "application/json" },
      body,
      secrets: [token],
      timeoutMs: telemeter.authorize_timeout,
    });
    const refusal = refusalIn(answer);
    const ttl = telemeter.authorize_cache_ttl;
    known = { until: Date.now() + (refusal ? Math.min(ttl, REFUSAL_MS) : ttl), refusal };
    answers.set(key, known);
  }
  if (known.refusal) throw known.refusal;
}

/** Throws what is no verdict on the cluster. What the service said goes only to the log. */
function refusalIn(answer: UpstreamAnswer): RelayError | undefined {
  const { status, reason, ownCredentials } = answer;
  const succeeded = status === 200 || status === 201;
  if (succeeded && namesAccount(answer.body)) return undefined;
  if (status === 401 && !ownCredentials) return unauthenticated("the authorization service does not accept this token");
  const [code, verdict] = REFUSALS.get(status) ?? [];
  if (code) return new RelayError(code, `the authorization service ${verdict}`);
  if (status === 429) {
    const retryAfterSeconds = Number(answer.headers.get("retry-after")) || 5;
    throw new RelayError("rate_limited", "the authorization service is busy: try again later", { retryAfterSeconds });
  }
  logFault("authorization_service_failed", { status, reason: succeeded ? "the answer has no account_id" : reason });
  throw new RelayError("unavailable", "the authorization service gave no usable answer: try again shortly");
}

/** A login page or a wrong URL may answer 200 to anything, which must admit nobody. */
function namesAccount(body: Uint8Array): boolean {
  try {
    return Boolean(JSON.parse(new TextDecoder().decode(body)).account_id);
  } catch {
    return false;
  }
}
