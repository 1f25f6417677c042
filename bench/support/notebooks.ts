/** The cells that are measured: five lines of ordinary analysis code each. */

export function cells(count: number, word = 'value'): string[] {
  return Array.from({ length: count }, (_, n) =>
    [
      `${word}_${n} = [k * ${n} for k in range(20)]`,
      `total_${n} = sum(${word}_${n})`,
      `if total_${n} > ${n * 7}:`,
      `    label_${n} = f"step ${n}: {total_${n}}"`,
      `total_${n}`
    ].join('\n')
  );
}

/** Not `script(...cells)`, as there can be more cells than a call takes arguments. */
export function scriptOf(sources: string[]): string {
  return sources.map(source => `# %%\n${source}\n`).join('\n');
}
