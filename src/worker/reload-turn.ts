// An instance that reloads hands its objects to the others. If all reloaded at once, as a shared file would make them,
// nobody could take them. So the one whose turn it is says so in the bucket.
import type { Instance } from "../model/cluster.ts";
import type { Env } from "../runtime/env.ts";
import { askClusterFolder } from "../runtime/instance.ts";

const NAME = "reloading";
/** In case the instance dies in its turn. */
const LONGEST_TURN_MS = 45_000;

interface Turn {
  address: string;
  until: number;
}

/** Gives the address of the instance to wait for, or nothing once it is this one's turn. */
export async function takeReloadTurn(env: Env, { address }: Instance): Promise<string[]> {
  const { turn, version } = await readTurn(env);
  if (turn && turn.address !== address && turn.until > Date.now()) return [turn.address];
  const { ok } = await askClusterFolder(env, NAME, {
    method: "PUT",
    headers: turn && version ? { "if-match": version } : { "if-none-match": "*" },
    body: JSON.stringify({ address, until: Date.now() + LONGEST_TURN_MS } satisfies Turn),
  });
  const winner = ok ? undefined : (await readTurn(env)).turn;
  return winner ? [winner.address] : [];
}

export async function endReloadTurn(env: Env, { address }: Instance): Promise<void> {
  if ((await readTurn(env)).turn?.address === address) await askClusterFolder(env, NAME, { method: "DELETE" });
}

async function readTurn(env: Env): Promise<{ turn?: Turn; version: string | null }> {
  const { ok, text, version } = await askClusterFolder(env, NAME);
  return { turn: ok ? JSON.parse(text) : undefined, version };
}
