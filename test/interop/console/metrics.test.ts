import { describe, expect, it, onTestFinished } from "vitest";
import { checkConfig } from "../../../src/config/check.ts";
import {
  ADMIN_TOKEN,
  adminOf,
  button,
  card,
  clipboardOf,
  expectCount,
  expectText,
  HOSTILE,
  HOSTILE_AS_SHOWN,
  openConsole,
  refusalOf,
  senderOf,
  tenantNamed,
  tokenOf,
} from "../../support/console.ts";
import { sampleOf, write } from "../../support/metrics.ts";
import { PROMETHEUS_YML } from "../../support/prometheus-yml.ts";
import { startRelay } from "../../support/relay.ts";
import { startUpstream } from "../../support/upstream.ts";

const drop = (regex) => [{ action: "drop", source_labels: ["__name__"], regex }];

const { url } = await startUpstream();
const relay = await startRelay({
  config: {
    auth: { admin_token: ADMIN_TOKEN },
    tenants: [
      tenantNamed("plant-7", { labels: { site: "seven" }, write_relabel_configs: drop("debug_.*") }),
      tenantNamed("lab"),
      tenantNamed("shop", { limits: { active_series: 1000 } }),
    ],
    remote_write: [
      { name: "central", url },
      { name: "archive", url, write_relabel_configs: drop("up") },
    ],
  },
});

/** Sends `body` again and again until the test ends, as a scraper would. */
function keepSending(tenant, body) {
  const timer = setInterval(
    () =>
      senderOf(relay, tenant)
        .importText({ body })
        .catch(() => {}),
    300,
  );
  onTestFinished(() => clearInterval(timer));
}

const editor = (page, name) => page.getByRole("textbox", { name, exact: true });
const results = (page) => page.getByRole("list", { name: "Relabelled series" }).locator("> li");

describe("the relabel lab", () => {
  it("shows each rule's effect, what is dropped and what collides", async () => {
    const page = await openConsole(relay, "lab");
    await editor(page, "Series").fill('# HELP a text\na{pod="1"} 5\na{pod="2"} 6\nb 7\ngo_threads 8\n');
    await editor(page, "Rules").fill(
      "- {action: drop, sourceLabels: [__name__], regex: go_.*}\n- {action: labeldrop, regex: pod}\n- {action: labeldrop, regex: none}",
    );
    await expectText(card(page, "Effect of each rule")).toContain(
      "1. drop drops 1 2. labeldrop changes 2 3. labeldrop no effect",
    );
    await expectText(page.getByRole("main")).toContain("2 different series would collide");
    await expectText(card(page, "Result")).toContain("3 of 4 series would be sent");

    await button(page, "Dropped 1").click();
    await expectText(results(page)).toBe("go_threads Dropped by rule 1");
    await button(page, "Colliding 2").click();
    await expectText(results(page).locator("del")).toBe('pod="1" pod="2"');
    await results(page).locator("summary").first().press("Enter");
    await expectText(results(page).first()).toContain("1. drop leaves it as it is 2. labeldrop changes it");
  });

  it("runs the tenant's path, with the draft in place of its rules or a destination's", async () => {
    const page = await openConsole(relay, "lab?tenant=plant-7");
    await editor(page, "Series").fill("debug_total\nup");
    await editor(page, "Rules").fill("- {action: drop, source_labels: [site], regex: seven}");
    await expectText(card(page, "Effect of each rule")).toContain("1. drop drops 2");
    await page.getByLabel("In place of the rules of").selectOption("archive");
    await expectText(results(page)).toBe("debug_total Dropped by tenant rules up Dropped by rule 1");
  });

  it("names the line of a mistake, and keeps the draft over a reload", async () => {
    const page = await openConsole(relay, "lab", { expected: [refusalOf("/admin/relabel/preview", 400)] });
    await editor(page, "Rules").fill("- action: drop\n  source_label: [job]\n");
    await expectText(page.getByRole("alert")).toMatch(/2.*source_labels/);
    await page.reload();
    expect(await editor(page, "Rules").inputValue()).toContain("source_label:");
  });

  it("tries the configured rules on a live capture, and copies them for the Operator", async () => {
    keepSending("plant-7", `debug_total{job="live"} 1\nkept_total{job="live",note="${HOSTILE}"} 1\nother_total 1\n`);
    const page = await openConsole(relay, "lab?tenant=plant-7");
    await button(page, "Load rules").click();
    await page.getByLabel("Capture the tenant's live series").fill('{job="live"}');
    await button(page, "Capture").click();
    await expectText(card(page, "Result")).toContain("1 of 2 series would be sent");
    await expectText(results(page)).toContain(`note="${HOSTILE_AS_SHOWN}"`);

    await button(card(page, "Rules"), "Copy").click();
    await button(page, "Prometheus Operator").click();
    await button(page, "Copy the rules").click();
    await expect.poll(() => clipboardOf(page)).toMatch(/sourceLabels:.*debug_/s);
  });
});

describe("the lab's draft", () => {
  const DRAFT = "# mine\n- {action: labeldrop, regex: pod}\n";
  const textOf = (page, name) => expect.poll(() => editor(page, name).inputValue(), { timeout: 60_000 });

  async function copied(page) {
    await button(card(page, "Rules"), "Copy").click();
    await button(page, "Copy the rules").click();
    await expect.poll(() => clipboardOf(page)).toContain("action");
    return clipboardOf(page);
  }

  it("is kept when rules are loaded over it, also after a reload", async () => {
    const page = await openConsole(relay, "lab?tenant=plant-7");
    await editor(page, "Rules").fill(DRAFT);
    await button(page, "Load rules").click();
    await textOf(page, "Rules").toContain("debug_.*");
    await page.reload();
    await button(page, "Switch draft").click();
    await textOf(page, "Rules").toBe(DRAFT);
    await button(page, "Discard it").click();
    await expectCount(button(page, "Switch draft")).toBe(0);
    await textOf(page, "Rules").toBe(DRAFT);
  });

  it("gains the rule that Cardinality offers, and its series are kept", async () => {
    keepSending("lab", 'noisy{n="1"} 1\nnoisy{n="2"} 1\nup 1\n');
    const page = await openConsole(relay, "lab?tenant=lab");
    await editor(page, "Rules").fill(DRAFT);
    await editor(page, "Series").fill("my_own_series");
    await page.goto(`${relay.url}/#/cardinality?tenant=lab`);
    await button(page, "Drop rule for noisy").click();
    await button(page, "Try it in the lab").click();
    await textOf(page, "Rules").toBe(`${DRAFT}- source_labels: [__name__]\n  regex: "noisy"\n  action: drop\n`);
    await expectText(card(page, "Effect of each rule")).toContain("2. drop drops 2");
    await button(page, "Switch draft").click();
    await textOf(page, "Series").toBe("my_own_series");
  });

  it("may be a whole prometheus.yml, of which the user picks a list", async () => {
    const page = await openConsole(relay, "lab", { expected: [refusalOf("/admin/relabel/preview", 400)] });
    await editor(page, "Series").fill("go_threads\nup\nnode_load1");
    await editor(page, "Rules").fill(PROMETHEUS_YML);
    await expectText(results(page)).toContain("up Dropped by rule 1");
    await page.getByLabel("The list to try").selectOption("metric_relabel_configs of node");
    await expectText(results(page)).toContain("go_threads Dropped by rule 1");
    await editor(page, "Rules").fill(PROMETHEUS_YML.replace("regex: go_", "regexp: go_"));
    await expectText(page.getByRole("alert")).toMatch(/line 9.*regexp/);
  });

  it.each([
    ["metric_relabel_configs", "metric_relabel_configs:\n- action: drop\n  source_labels: [__name__]\n  regex: up\n"],
    ["a whole prometheus.yml", PROMETHEUS_YML],
  ])("is copied from %s in a form that the relay's configuration takes", async (_, draft) => {
    const page = await openConsole(relay, "lab");
    await editor(page, "Rules").fill(draft);
    const pasted = (await copied(page)).replace(/^/gm, "    ");
    const { value } = checkConfig(`remote_write:\n  - url: https://example.com/write\n${pasted}`);
    expect(value.remote_write[0].write_relabel_configs).toEqual(drop("up"));
  });

  it("holds a captured value that has a carriage return", async () => {
    const sending = setInterval(
      () => write(relay, [sampleOf("note", { text: "a\rb" })], { token: tokenOf("lab") }).catch(() => {}),
      300,
    );
    onTestFinished(() => clearInterval(sending));
    const page = await openConsole(relay, "lab?tenant=lab");
    await editor(page, "Rules").fill('- {action: drop, source_labels: [text], regex: "a\\rb"}');
    await page.getByLabel("Capture the tenant's live series").fill("note");
    await button(page, "Capture").click();
    await textOf(page, "Series").toBe('note{text="a\\rb"}\n');
    await expectText(card(page, "Result")).toContain("0 of 1 series would be sent");
  });
});

describe("trace", () => {
  async function trace(page, selector) {
    await page.getByLabel("Selector").fill(selector);
    await page.keyboard.press("Enter");
  }

  it("names the rule that stops a series, or the destinations that it reaches", async () => {
    const page = await openConsole(relay, "trace?tenant=plant-7");
    await trace(page, 'debug_seconds{job="api"}');
    await expectText(page.locator("summary")).toMatch(/debug_seconds job="api" What if: tenant rules would stop it/);
    await expectText(page.locator(".steps")).toContain("debug_.*");

    await trace(page, `up{job="${HOSTILE}"}`);
    await expectText(page.locator("summary")).toBe(`up job="${HOSTILE_AS_SHOWN}" What if: would reach central`);
    await expectText(card(page, "central")).toContain('site="seven"');
    await expectText(card(page, "archive")).toContain("Not reached");

    await page.reload();
    await expectText(page.getByRole("main")).toContain("Not seen yet");
    await write(relay, [sampleOf("up", { job: HOSTILE })], { token: tokenOf("plant-7") });
    await expectText(page.locator("summary")).toContain("Reaches central");
    await expectText(page.getByRole("main")).toContain("Came by /api/v1/write");
  });

  it("explains a selector that cannot be read", async () => {
    const page = await openConsole(relay, "trace?tenant=plant-7", { expected: [refusalOf("/admin/trace", 400)] });
    await trace(page, "up{job=node}");
    await expectText(page.getByRole("alert")).toMatch(/This cannot be traced .*quot/);
  });
});

describe("cardinality", () => {
  it("ranks metrics and labels, with a rule that drops the chosen one and no other", async () => {
    const sessions = Array.from({ length: 200 }, (_, index) => `cart_seconds{session="${index}"} 1\n`);
    keepSending("shop", `${sessions.join("")}up{job="cart"} 1\n`);
    const page = await openConsole(relay, "cardinality?tenant=shop");
    await expectText(card(page, "Top metrics").getByRole("listitem").first()).toMatch(/^cart_seconds 200 /);
    await expectText(card(page, "Top labels").getByRole("listitem").first()).toMatch(/^session /);
    await expectText(page.getByRole("main")).toContain("Series limit 1,000");

    await button(page, "Drop rule for cart_seconds").click();
    await button(page, "Copy the drop rule").click();
    await expect.poll(() => clipboardOf(page)).toContain("cart_seconds");
    const rules = await clipboardOf(page);
    const { series } = await adminOf(relay).previewRelabel({ rules, series: "cart_seconds\ncart_seconds_total" });
    expect(series.map(({ dropped }) => dropped)).toEqual([true, undefined]);

    await button(page, "Try it in the lab").click();
    expect(await editor(page, "Rules").inputValue()).toBe(rules);
    await expectCount(page.getByRole("dialog")).toBe(0);
    await expectText(card(page, "Result")).toMatch(/cart_seconds session="\d+" Dropped by rule 1/);
  });
});
