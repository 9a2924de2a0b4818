import { type Browser, chromium } from "playwright-core";
import { findProgram } from "./program.ts";

// Nothing but the page under test may use the network.
const FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"];

/** Headless: the browser that CHROMIUM names, or else `chromium` on PATH. */
export function startChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? findProgram("chromium", "chromium"), args: FLAGS });
}
