/** So many /24s from 16.0.0.0 on, `step` apart. */
export const slash24s = (count, step = 1) =>
  Array.from({ length: count }, (_, i) => {
    const n = (16 << 16) + i * step;
    return `${n >> 16}.${(n >> 8) & 255}.${n & 255}.0/24`;
  });
