/** The values of a kernel record whose fields are all `width` bytes wide, in the order in which it holds them. */
export function fieldsInOrder<
  Layout extends { SIZE: number },
  Values extends Record<Exclude<keyof Layout, "SIZE">, unknown>,
>(layout: Layout, values: Values, width = 4): Values[keyof Values][] {
  const fields = new Array(layout.SIZE / width);
  for (const [name, value] of Object.entries(values)) fields[(layout[name as keyof Layout] as number) / width] = value;
  return fields;
}
