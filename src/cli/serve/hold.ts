import { once } from "node:events";
// biome-ignore lint/plugin: the waker is no part of the API.
import { Agent, type ClientRequest, request } from "node:http";
import type { Socket } from "node:net";
import { text } from "node:stream/consumers";
import type { WakerPath } from "../../model/waker.ts";

const HOLD_TIMEOUT_MS = 10_000;

/**
 * Has the Worker hold its answers until workerd begins to close connections (see `worker/held-answers.ts`). In a cluster
 * that is some seconds after SIGTERM, so the moment is told by a connection of our own that is left idle.
 */
export async function holdAnswersUntilClosing(port: number, authorization: string): Promise<void> {
  const ask = (path: WakerPath, agent: Agent | false, signal?: AbortSignal): ClientRequest =>
    request({ host: "127.0.0.1", port, method: "POST", headers: { authorization }, path, agent, signal });

  // The Worker answers this when its body ends. Until then it is in flight, so workerd waits for it.
  const release = ask("/release", false).on("error", () => {});
  release.flushHeaders();
  const hold = ask("/hold", new Agent({ keepAlive: true }), AbortSignal.timeout(HOLD_TIMEOUT_MS)).end();
  hold.on("socket", (socket: Socket) => socket.on("close", () => release.end()));
  const [answer] = await once(hold, "response");
  await text(answer);
}
