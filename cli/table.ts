/** Plain columns. The first `textColumns` are set to the left, and the figures to the right. */
export function table(rows: readonly (readonly string[])[], textColumns = 1): string {
  const widthOf = (column: number): number =>
    Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows
    .map((row) =>
      row
        .map((cell, i) => (i < textColumns ? cell.padEnd(widthOf(i)) : cell.padStart(widthOf(i))))
        .join("  ")
        .trimEnd(),
    )
    .join("\n");
}

export const whole = (value: number): string => Math.round(value).toLocaleString("en-US");
export const percent = (share: number): string => `${Math.round(100 * share) || 0}%`;
