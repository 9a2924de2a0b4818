import { z } from "zod";
import { endpoint } from "./endpoint.ts";

export const writeInflux = endpoint({
  method: "POST",
  path: "/write",
  aliases: ["/api/v2/write", "/influx/write", "/influx/api/v2/write"],
  access: "sender",
  summary: "Influx line protocol, gzipped or not",
  input: z.object({
    precision: z.string().optional().describe("ns, us, ms, s, m or h. Default: by each timestamp's size"),
    db: z.string().optional().describe("Becomes the label db of the lines that have no such tag"),
    p: z.string().optional().describe("The token, for a client that cannot send it in a header"),
  }),
  rawInput: { mediaTypes: ["text/plain"] },
});

export const pingInflux = endpoint({
  method: "GET",
  path: "/ping",
  aliases: ["/influx/ping"],
  access: "open",
  summary: "An Influx client's health check",
});

export const queryInflux = endpoint({
  method: "POST",
  path: "/query",
  aliases: ["/influx/query"],
  access: "sender",
  summary: "Answers CREATE DATABASE and SHOW DATABASES, which Influx clients send before they write",
  input: z.object({ q: z.string().optional().describe("The statement, unless it is in the form") }),
  rawInput: { mediaTypes: ["application/x-www-form-urlencoded"] },
  output: { mediaTypes: ["application/json"] },
});

export const queryInfluxByGet = endpoint({ ...queryInflux, method: "GET", rawInput: { mediaTypes: [] } });
