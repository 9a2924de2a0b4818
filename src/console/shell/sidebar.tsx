import { useState } from "preact/hooks";
import type { RelayStatus } from "../../client/index.ts";
import { printable } from "../../model/text.ts";
import { hasRight } from "../state/access.ts";
import { linkTo, type PageName, useLocation } from "../state/location.ts";
import { forgetSession } from "../state/remembered.ts";
import { useStatus } from "../state/status.ts";
import { Badge } from "../ui/badge.tsx";
import { Icon } from "../ui/icon.tsx";
import { Brand } from "./brand.tsx";
import { MENU, PAGES } from "./pages.ts";
import { ThemeSwitch } from "./theme.tsx";

export function Sidebar() {
  const { status, caller } = useStatus();
  const { page } = useLocation();
  const current = PAGES.find(({ name }) => name === page)?.under ?? page;
  const [open, setOpen] = useState(false);
  return (
    <header class="sidebar">
      <div class="sidebar-content">
        <div class="sidebar-top">
          <Brand />
          <button type="button" class="button menu-toggle" aria-expanded={open} onClick={() => setOpen(!open)}>
            <Icon name={open ? "cross" : "menu"} />
            Menu
          </button>
        </div>
        <div class="menu" data-open={open}>
          <nav aria-label="Pages">
            {Object.entries(MENU).map(([heading, pages]) => (
              <div key={heading}>
                <p class="menu-heading">{heading}</p>
                {pages
                  .filter(({ needs, under }) => !under && hasRight(caller, needs))
                  .map(({ name, title, icon }) => (
                    <a
                      key={name}
                      class="menu-item"
                      href={linkTo(name)}
                      aria-current={name === current ? "page" : undefined}
                      onClick={() => setOpen(false)}
                    >
                      <Icon name={icon} />
                      {title} <Attention page={name} status={status} />
                    </a>
                  ))}
              </div>
            ))}
          </nav>
          <Foot />
        </div>
      </div>
    </header>
  );
}

/** Faults stay in sight on every page. */
function Attention({ page, status: { faults } }: { page: PageName; status: RelayStatus }) {
  if (page !== "overview" || faults.length === 0) return null;
  return (
    <Badge tone={faults.some((fault) => fault.severity === "error") ? "bad" : "warn"}>
      {faults.length} <span class="visually-hidden">{faults.length === 1 ? "fault" : "faults"}</span>
    </Badge>
  );
}

function Foot() {
  const { status, caller } = useStatus();
  return (
    <div class="menu-foot">
      <ThemeSwitch />
      <a class="menu-item" href="manual/#manual" target="_blank" rel="noopener">
        <Icon name="info" />
        Manual
      </a>
      {!status.open && (
        <button type="button" class="menu-item" onClick={forgetSession}>
          <Icon name="leave" />
          Sign out
        </button>
      )}
      {caller.role === "viewer" && <p class="muted small clip">Read only, as {printable(caller.name)}</p>}
      <p class="muted small">
        Version {status.version} · {status.storage === "r2" ? "SQLite and R2" : "SQLite"}
      </p>
    </div>
  );
}
