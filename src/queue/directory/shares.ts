/**
 * Divides `total` whole units by demand: nobody gets more than they want, and those that must go short get the same.
 * What cannot be divided evenly goes to the first.
 */
export function shareOut(total: number, demands: number[]): number[] {
  const shares = demands.map(() => 0);
  for (let left = total; left >= 1; ) {
    const short = demands.flatMap((demand, index) => (demand > (shares[index] as number) ? index : []));
    if (short.length === 0) break;
    const each = Math.max(1, Math.floor(left / short.length));
    for (const index of short) {
      const more = Math.min(each, left, (demands[index] as number) - (shares[index] as number));
      shares[index] = (shares[index] as number) + more;
      left -= more;
    }
  }
  return shares;
}

export function sum(numbers: number[]): number {
  return numbers.reduce((total, number) => total + number, 0);
}
