import type { ComponentChildren } from "preact";
import type { Page } from "../../client/index.ts";
import type { Pages } from "../state/use-pages.ts";
import { Button } from "./button.tsx";
import { Loaded } from "./loaded.tsx";
import { type Column, Table } from "./table.tsx";

interface PagedTableProps<Row> {
  label: string;
  pages: Pages<Page<Row>>;
  columns: Column<Row>[];
  keyOf(row: Row): string;
  empty: ComponentChildren;
}

export function PagedTable<Row>({ label, pages, columns, keyOf, empty }: PagedTableProps<Row>) {
  return (
    <Loaded resource={pages} refusal={`${label} could not be listed`}>
      {({ items, next }) => (
        <>
          {items.length > 0 && <Table label={label} columns={columns} rows={items} keyOf={keyOf} />}
          {items.length === 0 && (pages.number === 1 ? empty : <p class="muted">Nothing is left on this page.</p>)}
          {(next || pages.number > 1) && (
            <nav class="pager" aria-label={`Pages of ${label.toLowerCase()}`}>
              Page {pages.number}
              <div class="row">
                <Button repeats disabled={pages.number === 1} onClick={pages.back}>
                  Previous
                </Button>
                <Button repeats disabled={!next} onClick={pages.forward}>
                  Next
                </Button>
              </div>
            </nav>
          )}
        </>
      )}
    </Loaded>
  );
}
