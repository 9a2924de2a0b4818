import { linkTo, type PageName } from "../state/location.ts";
import { Empty } from "../ui/empty.tsx";

export function NoMatch({ thing, page, note }: { thing: string; page: PageName; note?: string }) {
  return (
    <Empty icon="search" title={`No ${thing} matches`}>
      <p>
        {note} Change the filters, or <a href={linkTo(page)}>show them all</a>.
      </p>
    </Empty>
  );
}
