import type { ComponentChildren } from "preact";
import { printable } from "../../model/text.ts";
import type { Tone } from "../ui/badge.tsx";

export interface FlowNode {
  name: string;
  href?: string;
  /** Sets the width of the node's pipe. A pipe with none is drawn still. */
  rate: number;
  figure: string;
  note?: string;
  tone: Tone;
}

interface FlowProps {
  sources: FlowNode[];
  sinks: FlowNode[];
  /** What the relay in the middle says of itself. */
  children: ComponentChildren;
}

const WIDEST_PIPE = 14;

export function Flow({ sources, sinks, children }: FlowProps) {
  const fastest = Math.max(1, ...[...sources, ...sinks].map((node) => node.rate));
  return (
    <div class="flow">
      <Side side="sources" label="Tenants" nodes={sources} fastest={fastest} />
      <div class="flow-relay">{children}</div>
      <Side side="sinks" label="Destinations" nodes={sinks} fastest={fastest} />
    </div>
  );
}

function Side({ side, label, nodes, fastest }: { side: string; label: string; nodes: FlowNode[]; fastest: number }) {
  return (
    <div class="flow-side" data-side={side}>
      <ul aria-label={label}>
        {nodes.map(({ name, href, figure, note, tone }) => (
          <li key={name} data-tone={tone}>
            <a class="flow-node" href={href}>
              <strong class="clip">{printable(name)}</strong>
              <span class="flow-figure">{figure}</span>
              {note && <span class="flow-note clip">{note}</span>}
            </a>
          </li>
        ))}
      </ul>
      <svg viewBox="0 0 100 100" preserveAspectRatio="none" aria-hidden="true">
        {nodes.map(({ name, rate, tone }, index) => {
          // Every node is equally tall, so its middle follows from its place and nothing has to be measured.
          const outer = (100 * (index + 0.5)) / nodes.length;
          const inner = 50 + (outer - 50) / 5;
          const [from, to] = side === "sources" ? [outer, inner] : [inner, outer];
          const path = `M0 ${from}C55 ${from} 45 ${to} 100 ${to}`;
          return (
            <g key={name} data-tone={tone}>
              <path class="flow-pipe" d={path} stroke-width={2 + WIDEST_PIPE * Math.sqrt(rate / fastest)} />
              {rate > 0 && <path class="flow-current" d={path} />}
            </g>
          );
        })}
      </svg>
    </div>
  );
}
