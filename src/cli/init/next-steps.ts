import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { shellWord } from "../../model/text.ts";
import { section } from "../output/print.ts";
import { FIRST_TENANT, type Tokens, WRANGLER_VERSION } from "./project.ts";

interface Project {
  written: string[];
  kept: string[];
  tokens: Tokens;
}

/** `folder` is relative to where the user stands, and empty if that is the project. */
export function nextSteps(folder: string, { written, kept, tokens }: Project): string[] {
  const [, bucket] = /^bucket_name = "(.*)"/m.exec(readFileSync(join(folder, "wrangler.toml"), "utf8")) ?? [];
  const hasWrangler = written.includes("package.json") || existsSync(join(folder, "node_modules/wrangler"));
  return [
    `Wrote ${written.join(", ")}.${kept.length > 0 ? ` Kept your ${kept.join(", ")}.` : ""}`,
    ...section("Save these tokens now. Only their hashes are stored.", [
      `admin   ${tokens.admin}`,
      `${FIRST_TENANT}  ${tokens.tenant}`,
    ]),
    ...section("First:", [
      ...(folder ? [`cd ${shellWord(folder)}`] : []),
      ...(written.includes("package.json") ? ["npm install"] : []),
      "# say in relay.yaml where the data goes",
    ]),
    ...section("To run it on this machine:", ["npx telemetry-relay serve --config relay.yaml"]),
    ...section("To deploy it to Cloudflare:", [
      ...(hasWrangler ? [] : [`npm install --save-dev wrangler@${WRANGLER_VERSION}`]),
      ...(bucket ? [`npx wrangler r2 bucket create ${bucket}`] : []),
      "npx wrangler deploy",
      "npx wrangler secret put NAME    # for each secret that the deploy lists",
    ]),
  ];
}
