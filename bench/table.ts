export const whole = (value: number): string => Math.round(value).toLocaleString("en-US");

export function row(name: string, ...cells: string[]): void {
  console.log(name.padEnd(52) + cells.map((cell) => cell.padStart(20)).join(""));
}

/** Whether each target was met, by its name. */
export type Targets = Record<string, boolean>;
