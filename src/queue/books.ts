import { addFiltered, type Books, emptyBooks } from "../storage/outbox-state.ts";

export function sumBooks(all: readonly Books[]): Books {
  const sum = emptyBooks();
  for (const books of all) {
    for (const counter of ["accepted", "delivered", "discarded"] as const) sum[counter] += books[counter];
    for (const measure of ["count", "units", "bytes"] as const) {
      sum.waiting[measure] += books.waiting[measure];
      sum.dead[measure] += books.dead[measure];
    }
    addFiltered(sum.filtered, books.filtered);
  }
  return sum;
}

export function filteredUnits({ filtered }: Books): number {
  return Object.values(filtered).reduce((sum, units) => sum + units, 0);
}
