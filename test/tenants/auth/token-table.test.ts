import { expect, test } from "vitest";
import { TokenTable } from "../../../src/tenants/auth/token-table.ts";

test("a token that two tenants' secrets hold admits neither, and their other tokens still work", () => {
  const env = { NORTH: "pasted-twice", SOUTH: "pasted-twice" };
  const table = new TokenTable();
  table.add(env, { token: ["its-own", "its-own"], token_env: "NORTH" }, "token", "north");
  table.add(env, { token_env: "SOUTH" }, "token", "south");
  expect(() => table.ownerOf("pasted-twice")).toThrow(expect.objectContaining({ status: 503 }));
  expect(table.ownerOf("its-own")).toBe("north");
});
