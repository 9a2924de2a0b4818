import { once } from "node:events";
import { Agent, createServer, request } from "node:http";
import { pipeline } from "node:stream";
import { buffer } from "node:stream/consumers";

/** Passes on, from one loopback port to another, only requests that have come whole. Gives a function that stops it. */
export async function startBufferingProxy(port: number, targetPort: number): Promise<() => void> {
  const agent = new Agent({ keepAlive: true });
  const server = createServer({ keepAliveTimeout: 600_000 }, async (incoming, outgoing) => {
    const { method, url: path, headers } = incoming;
    const body = await buffer(incoming).catch(() => undefined);
    if (!body) return;
    request({ host: "127.0.0.1", port: targetPort, method, path, headers, agent }, (answer) => {
      pipeline(answer, outgoing.writeHead(answer.statusCode as number, answer.headers), () => {});
    })
      .on("error", () => outgoing.destroy())
      .end(body);
  });
  await once(server.listen(port, "127.0.0.1").unref(), "listening");
  return () => {
    server.close().closeAllConnections();
    agent.destroy();
  };
}
