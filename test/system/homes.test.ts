import { describe, expect, it } from "vitest";
import { HOMES, startRelay } from "../support/relay.ts";

describe.each(HOMES)("under %s", (home) => {
  it("answers on the same port after kill -9 and a restart with a configuration", async () => {
    const relay = await startRelay({ home });
    expect((await fetch(`${relay.url}/live`)).status).toBe(200);
    await relay.kill();
    await expect(fetch(`${relay.url}/live`)).rejects.toThrow();
    await relay.restart({ config: { auth: { admin_token: "a-token-of-the-admin" } } });
    expect((await fetch(`${relay.url}/live`)).status).toBe(200);
  });
});
