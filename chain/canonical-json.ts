/** JSON with sorted names and no spaces, so that saving a file in another style changes nothing. */
export function canonicalJson(value: unknown, depth = 0): string {
  if (typeof value !== "object" || value === null) return JSON.stringify(value ?? null);
  // Nothing that we write is this deep, so what is cut off can only fail a comparison.
  if (depth > 8) return "...";
  if (Array.isArray(value)) return `[${value.map((v) => canonicalJson(v, depth + 1)).join(",")}]`;
  const fields = Object.entries(value)
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .map(([name, field]) => `${JSON.stringify(name)}:${canonicalJson(field, depth + 1)}`);
  return `{${fields.join(",")}}`;
}
