import { useState } from "preact/hooks";
import type { Fault } from "../../client/index.ts";
import { countOf, formatCount } from "../../model/text.ts";
import { linkTo } from "../state/location.ts";
import { useDestinations } from "../state/status.ts";
import { Button } from "../ui/button.tsx";
import { Notice } from "../ui/notice.tsx";
import { Prose } from "../ui/prose.tsx";
import { Age } from "./age.tsx";
import { TenantLink } from "./tenant-link.tsx";

const SHOWN_AT_FIRST = 3;

/** `here` is the address of this page, which needs no link to itself. */
export function Faults({ faults, here }: { faults: Fault[]; here?: string }) {
  const [showAll, setShowAll] = useState(false);
  if (faults.length === 0) return null;
  const ordered = faults.toSorted((a, b) => Number(b.severity === "error") - Number(a.severity === "error"));
  const rest = faults.length - SHOWN_AT_FIRST;
  return (
    <section class="stack tight" aria-label="Faults">
      {(showAll ? ordered : ordered.slice(0, SHOWN_AT_FIRST)).map((fault, index) => (
        <FaultNotice
          key={JSON.stringify([fault.kind, fault.destination, fault.tenant, index])}
          fault={fault}
          here={here}
        />
      ))}
      {rest > 0 && (
        <div>
          <Button kind="quiet" onClick={() => setShowAll(!showAll)}>
            {showAll ? "Show fewer" : `Show ${countOf(rest, "more fault")}`}
          </Button>
        </div>
      )}
    </section>
  );
}

function FaultNotice({ fault, here }: { fault: Fault; here?: string }) {
  const destinations = useDestinations();
  const isStaged = destinations.some(({ name, mode }) => name === fault.destination && mode === "staged");
  const link = linkOf(fault, isStaged);
  const actions = (
    <>
      {fault.since !== undefined && (
        <span class="muted small">
          for <Age at={fault.since} />
        </span>
      )}
      {link && !(here && `${link.href}&`.startsWith(`${here}&`)) && (
        <a class="button" href={link.href}>
          {link.title}
        </a>
      )}
      <a class="button" href={`manual/runbooks#${encodeURIComponent(fault.kind)}`} target="_blank" rel="noopener">
        Runbook
      </a>
    </>
  );
  return (
    <Notice tone={fault.severity === "error" ? "bad" : "warn"} title={fault.summary} actions={actions}>
      <Prose text={fault.fix} />
      <Concerned fault={fault} />
    </Notice>
  );
}

function Concerned({ fault: { tenants = [], tenantCount = tenants.length } }: { fault: Fault }) {
  if (tenantCount < 2) return null;
  return (
    <ul class="names" aria-label="Tenants concerned">
      {tenants.map((name) => (
        <li key={name}>
          <TenantLink name={name} />
        </li>
      ))}
      {tenantCount > tenants.length && <li class="muted">and {formatCount(tenantCount - tenants.length)} more</li>}
    </ul>
  );
}

function linkOf({ kind, destination, tenant }: Fault, isStaged: boolean): { title: string; href: string } | undefined {
  if (kind.startsWith("dead_letter")) {
    return { title: "Read dead letters", href: linkTo("dead-letters", { destination, tenant }) };
  }
  if (kind === "partly_refused" && isStaged) {
    return { title: "Read the requests", href: linkTo("dead-letters", { destination, tenant, kind: "partial" }) };
  }
  if (destination !== undefined) {
    return { title: "Open destination", href: linkTo("destinations", { name: destination, search: tenant }) };
  }
  if (tenant) return { title: "Open tenant", href: linkTo("tenant", { name: tenant }) };
  return kind === "tenant_silent" ? { title: "List them", href: linkTo("tenants", { state: "silent" }) } : undefined;
}
