import { Agent, request } from "node:http";
import { Agent as HttpsAgent, request as httpsRequest } from "node:https";

/**
 * Senders that each keep a connection and post one sample after another, with no retry. `finish` gives how many requests
 * ended in each status or error. Every sample is a series of its own.
 */
export function startSenders({ url, token, count = 8, ca = undefined }) {
  const outcomes = {};
  let [isOn, sent] = [true, 0];
  const post = (agent) =>
    new Promise((resolve) => {
      const options = { method: "POST", agent, headers: { authorization: `Bearer ${token}` } };
      (ca ? httpsRequest : request)(`${url}/api/v1/import/prometheus`, options, (answer) =>
        answer.resume().on("close", () => resolve(answer.statusCode)),
      )
        .on("error", ({ code }) => resolve(code))
        .end(`up{request="${sent++}",to="${url}"} 1\n`);
    });
  const senders = Array.from({ length: count }, async () => {
    const agent = ca ? new HttpsAgent({ keepAlive: true, ca }) : new Agent({ keepAlive: true });
    while (isOn) {
      const outcome = await post(agent);
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
    }
    agent.destroy();
  });
  return {
    sent: () => sent,
    async finish() {
      isOn = false;
      await Promise.all(senders);
      return outcomes;
    },
  };
}
